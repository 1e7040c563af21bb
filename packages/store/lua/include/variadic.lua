-- Runs a command with a list as its last arguments, unless the list is empty. A long list is split,
-- because Lua cannot unpack it. `key` is nil for a command whose list holds the keys.
local function callWithList(command, key, list)
  for first = 1, #list, 4000 do
    local last = math.min(first + 3999, #list)
    if key then redis.call(command, key, unpack(list, first, last))
    else redis.call(command, unpack(list, first, last)) end
  end
end

-- Redis formats a Lua number as a float, which is several times slower than this.
local function integer(number) return string.format('%d', number) end

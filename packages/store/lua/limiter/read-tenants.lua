-- @args names[]
-- @include tenant-settings
local described = {}
for index, name in ipairs(names) do described[index] = describeTenant(name) end
return described

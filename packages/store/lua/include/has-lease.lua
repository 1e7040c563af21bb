local function hasLease(worker) return redis.call('EXISTS', base .. 'lease:' .. worker) == 1 end

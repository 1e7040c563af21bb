-- @args ids[]
return {
  redis.call('HMGET', base .. 'definitions', unpack(ids)),
  redis.call('HMGET', base .. 'states', unpack(ids)),
}

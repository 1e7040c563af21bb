-- On Cluster, a plain PUBLISH goes to any node, so a later message can overtake it. A script always
-- goes to the node that has the prefix's keys.
-- @args channel, message
return redis.call('PUBLISH', channel, message)

-- Lets the next job of an order list go, after BullMQ has removed an earlier one.
-- @args name
-- @include order
advanceOrder(name)
if resumeNextInOrder() then notifyWorkers() end

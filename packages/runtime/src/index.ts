export { batched, batchesOf, byKey, chunks } from './batch.ts';
export { unlessAborted, within } from './bounded-wait.ts';
export { createLogger } from './default-logger.ts';
export { defined, toDate } from './defined.ts';
export { InterruptibleSleep } from './interruptible-sleep.ts';
export { LinkedList } from './linked-list.ts';
export {
  callSafely,
  LOG_LEVELS,
  type Logger,
  type LoggerOption,
  type LogLevel,
  safeLogger,
} from './logger.ts';
export { setLongTimeout } from './long-timeout.ts';
export { Loop } from './loop.ts';
export { isReported, markReported } from './reported-errors.ts';
export { serverUrl } from './server-url.ts';

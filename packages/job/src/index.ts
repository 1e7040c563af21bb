export { allOf } from './all-of.ts';
export {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkFunctions,
  checkInteger,
  checkList,
  checkName,
  checkPositiveDuration,
  checkPriority,
  checkText,
  optional,
} from './checks.ts';
export type { NextRunTime, OwnSchedule, RunContext, RunFacts } from './context.ts';
export type { EnqueueOptions, InputAnd, JobAndInput } from './enqueue-options.ts';
export { askedWait, isPermanent, PermanentError, RetryError } from './failures.ts';
export { parseInput } from './input.ts';
export {
  type AnyJob,
  defineJob,
  type FailedRun,
  type Handler,
  type InputOf,
  type Isolation,
  type Job,
  type JobDefaults,
  type JobOptions,
  type Middleware,
  type ResultOf,
} from './job.ts';
export { type JobLimits, type Limits, type ParsedLimits, parseLimits } from './limits.ts';
export { LOG_LEVELS, type Logger, type LogLevel, type RunLog } from './logger.ts';
export { DEFAULT_QUEUE, type JobPolicy, policyOf } from './policy.ts';
export { type BackoffFunction, type RetryOptions, retryWait } from './retry.ts';
export { toStorable } from './storable.ts';
export type { Values } from './values.ts';

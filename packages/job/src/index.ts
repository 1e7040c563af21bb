export { allOf } from './all-of.ts';
export { callBatchHandler, isError } from './batch.ts';
export type * from './batch-types.ts';
export { checkDeclaration, declareJob, isDeclaration } from './declare-job.ts';
export { defineBatchJob } from './define-batch-job.ts';
export { defineJob } from './define-job.ts';
export {
  ENQUEUE_SCHEMA,
  type EnqueueOptions,
  RESCHEDULE_SCHEMA,
  type RescheduleOptions,
} from './enqueue-options.ts';
export {
  isPermanent,
  markPermanent,
  PermanentError,
  RetryError,
  requestedRetryDelay,
} from './failures.ts';
export { describeIssues, parseInput } from './input.ts';
export { type DatePlaces, type InputWithDates, restoreDates } from './input-dates.ts';
export type { Isolation } from './isolation.ts';
export type * from './job.ts';
export {
  type JobLimits,
  LIMITS_SCHEMA,
  type Limits,
  type ParsedJobLimits,
  type ParsedLimits,
  parseLimits,
} from './limits.ts';
export {
  type Option,
  type OptionSchema,
  optionsParser,
  type ParsedOptions,
  type SchemaOf,
} from './option-schema.ts';
export * as optionTypes from './option-types.ts';
export { checkPositiveDuration } from './option-types.ts';
export { DEFAULT_QUEUE, JOB_SCHEMA, type JobPolicy, policyOf } from './policy.ts';
export {
  HOLD_SCOPES,
  type HoldScope,
  RateLimitError,
  type RateLimitErrorOptions,
  type RequestedHold,
  requestedHold,
} from './rate-limit-error.ts';
export { type BackoffFunction, type RetryOptions, type RetryPolicy, retryWait } from './retry.ts';
export { parseRetryAfter } from './retry-after.ts';
export type { RunError } from './run-error.ts';
export type { NextRunTime, OwnSchedule, RunFacts } from './run-facts.ts';
export type { RunLog } from './run-log.ts';
export { SCHEDULE_SCHEMA, type ScheduleSettings } from './schedule-options.ts';
export {
  parseReceiveOptions,
  parseSleepEnd,
  parseStepOptions,
  type StepPolicy,
} from './step-options.ts';
export type * from './step-types.ts';
export { toStorable, toStoredInput } from './storable.ts';
export {
  type ParsedTenantSettings,
  parseTenantSettings,
  TENANT_SCHEMA,
  type TenantFunction,
  type TenantSettings,
  tenantOf,
} from './tenant.ts';
export type { Values } from './values.ts';

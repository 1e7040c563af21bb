export type { PendingReview, ReviewResult } from './alerts/reviews.ts';
export {
  ALERT_KINDS,
  type AlertKind,
  type AlertState,
  failuresToAlert,
  type StoredAlert,
} from './alerts/schemas.ts';
export { type Counts, JOB_SPANS, SPANS, type Span } from './board/activity.ts';
export { type ChangeEntries, StoredChange } from './board/changes.ts';
export type { FailureStreak, JobActivity } from './board/job-activity.ts';
export type { ForeignSchedulers } from './bullmq-import/foreign-schedulers.ts';
export type { ForeignScheduler } from './bullmq-import/layout.ts';
export { type Departures, WATCH_INTERVAL_MS } from './coordination/departures.ts';
export type { HeartbeatReply, WorkerReport } from './coordination/heartbeat.ts';
export type { EventBatch, Signal } from './coordination/signals.ts';
export { FORMAT } from './format.ts';
export { inlineScript } from './inline-script.ts';
export type { StoredLimits } from './limiter/limit-settings.ts';
export type { Constraint, ReleaseKind } from './limiter/limiter.ts';
export { NO_SETTINGS, type StoredTenant } from './limiter/tenants.ts';
export type { RedisOption } from './redis/client.ts';
export { isRedisFault } from './redis/errors.ts';
export { isNotReplicated } from './redis/replicas.ts';
export { type ServerInfo, serverWarnings } from './redis/server-info.ts';
export {
  type Consumer,
  type ConsumerOptions,
  type Fetched,
  MAX_EXCHANGE_SIZE,
} from './runs/consumer.ts';
export type { Delivery } from './runs/delivery.ts';
export type { Member, StoredGroup } from './runs/groups.ts';
export * from './runs/job-index.ts';
export type { LockThread } from './runs/lock-thread.ts';
export type { OnMoved } from './runs/moves.ts';
export type { KeyedJob, OrderScopes, UnkeyedJob } from './runs/order.ts';
export type { StoredContext } from './runs/outcomes.ts';
export type { QueueCounts } from './runs/queues.ts';
export {
  fromBullPriority,
  isForeignId,
  type RunOutcome,
  reservationIdOf,
  storedPinned,
  toJobId,
  toRunId,
} from './runs/run-data.ts';
export { LISTS, type List } from './runs/runs.ts';
export { TICKER_POLL_MS } from './schedules/commit.ts';
export type { Index } from './schedules/indexes.ts';
export { afterWrite, encodeUpdate, type Write } from './schedules/write.ts';
export type { ChildChange, ChildState, OpenCall } from './steps/calls.ts';
export * from './steps/step-data.ts';
export { openStore, type Store, type StoreOptions } from './store.ts';

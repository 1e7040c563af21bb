export type { Marked, Reviewed } from './alerts/reviews.ts';
export {
  ALERT_KINDS,
  type AlertKind,
  type AlertState,
  failuresToAlert,
  type StoredAlert,
} from './alerts/shapes.ts';
export { StoredChange } from './board/changes.ts';
export { type Counts, SPANS, type Span } from './board/tallies.ts';
export type { Need } from './control/gates.ts';
export type { Pulse, StoredLimits, WorkerReport } from './control/heartbeat.ts';
export type { EventBatch, Signal } from './control/signals.ts';
export type { ForeignScheduler, ForeignSchedulers } from './foreign-schedulers.ts';
export { FORMAT } from './format.ts';
export { inlineScript } from './inline-script.ts';
export { batched, chunks } from './redis/batch.ts';
export type { RedisOption } from './redis/client.ts';
export { isRedisFault } from './redis/failures.ts';
export { isLoggedOutage } from './redis/outages.ts';
export { type ServerFacts, serverWarnings } from './redis/server-facts.ts';
export type { Ending } from './runs/claims.ts';
export type { Consumer, ConsumerOptions } from './runs/consumer.ts';
export type { Delivery, Fetched, Finished } from './runs/delivery.ts';
export type { Member, StoredGroup } from './runs/groups.ts';
export type { LockThread } from './runs/lock-thread.ts';
export type { QueueCounts, Route } from './runs/queues.ts';
export {
  isForeignId,
  type Returned,
  type RunData,
  type StoredRun,
  toJobId,
  toRunId,
} from './runs/run-data.ts';
export {
  LISTS,
  type List,
  type NewRun,
  type Place,
  type PlacedRun,
  type RunAddress,
} from './runs/runs.ts';
export type { Write } from './schedules/commands.ts';
export { TICKER_POLL_MS } from './schedules/commit.ts';
export type { Filed } from './schedules/history.ts';
export type { Index, ScheduleStatus } from './schedules/indexes.ts';
export {
  type Begun,
  type Definition,
  filedAt,
  type Lingering,
  Outcome,
  type Owed,
  Progress,
  STATES,
  type State,
  type StoredError,
  type Ticket,
  type Trigger,
} from './schedules/shapes.ts';
export type { Snapshot } from './schedules/snapshot.ts';
export { copyState, encodeState, withSerial } from './schedules/state-text.ts';
export { openStore, type Store, type StoreOptions } from './store.ts';

// The schedule state machine: pure functions that decide what happens to a schedule. Start with
// transition.ts, which applies a change, and types/state.ts, which describes what is stored.
//
// A slot goes from `schedules.set` to its record in four transitions:
// 1. `defineSchedule` stores the definition, finds the first slot, and sets when to wake a ticker.
// 2. Just before the slot, a ticker wakes, and `updatePendingRuns` creates a delayed BullMQ job.
// 3. A worker fetches the job. `advanceToNow` puts the slot, which is now due, in the backlog, and
//    `beginRun` takes it from there and makes the run active.
// 4. When the handler has returned, `endAttempt` writes the run's outcome to history.

export { oldestInBacklog } from './backlog.ts';
export { copyState } from './copy-state.ts';
export { LOOKAHEAD_MS } from './derived-state.ts';
export * from './mutations/begin-run.ts';
export { cancelScheduledRun } from './mutations/cancel.ts';
export {
  createSchedule,
  type Difference,
  defineSchedule,
  keepUnpinned,
} from './mutations/define.ts';
export { endAbandoned, endAttempt } from './mutations/end-run.ts';
export * from './mutations/manual-runs.ts';
export {
  endSchedule,
  pauseSchedule,
  removeSchedule,
  resumeSchedule,
} from './mutations/pause-and-remove.ts';
export { confirmEnqueued, dueChecks, reconcile } from './mutations/reconcile.ts';
export { isOpen, isRetried, reopenRun } from './mutations/reopen-run.ts';
export { restoreSchedule, retireSchedule } from './mutations/retire.ts';
export { noteQueueMove, type StrandedRun } from './mutations/stranded-runs.ts';
export { backlogRunOf, identityOf, isBacklogRun, isBlocked } from './pending-runs.ts';
export { planOf, timingOf } from './plan.ts';
export { reasons } from './reasons.ts';
export { parseRunId } from './run-id.ts';
export { type Mutation, projectState, transition } from './transition.ts';
export * from './types/definition.ts';
export * from './types/outcome.ts';
export * from './types/run.ts';
export * from './types/snapshot.ts';
export * from './types/state.ts';
export * from './working-state.ts';

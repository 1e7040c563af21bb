export type { RunError, ScheduleSettings } from '@duly/job';
export { CallRecorder, type RecordOptions } from './changes/call-recorder.ts';
export type { ChangeRequest } from './changes/change-log.ts';
export { diffFields } from './changes/diff.ts';
export {
  ALL_QUEUES_SCOPE,
  constraintsUnder,
  groupHoldConstraint,
  groupLimiterName,
  jobPauseConstraint,
  jobScope,
  limitIdOf,
  pauseConstraint,
  pausedJobsOf,
  queueScope,
  tenantScope,
} from './constraints.ts';
export { checkRules, Engine, PRODUCER_OPTIONS, type ProducerOptions } from './engine.ts';
export type { DulyEvent, EventType, Listener } from './events/event-types.ts';
export { addCounts, type Percentiles, percentilesOf } from './events/histogram.ts';
export { messageEvent } from './events/message.ts';
export { attachMonitor, type Monitored, type MonitorOption } from './events/monitored.ts';
export { type HeldRuns, holdConstraint, holdFlagOf, parseHoldName } from './holds.ts';
export { type JobCall, readEach, readJobCall } from './job-call.ts';
export { applyJobLimits, changeTenant, placeHold, setJobPaused, setLimits } from './limits.ts';
export { rerouteAbandonedQueues } from './routing/abandoned-queues.ts';
export { Coverage, isNewer, RESTART_GRACE_MS, serves } from './routing/coverage.ts';
export { repairRoutes } from './routing/repair-routes.ts';
export {
  cancelChildren,
  cancelGroup,
  cancelRun,
  groupRunFailed,
  PAST_DEADLINE,
  parentCancelled,
  readReason,
  storeOutcome,
} from './runs/cancel.ts';
export { addReplicated, addRuns, enqueue, enqueueMany, planRuns } from './runs/enqueue.ts';
export {
  checkRunId,
  describeRun,
  findRecordedOutcome,
  findRun,
  MAX_ID_LENGTH,
  mustFindRun,
  runNotFound,
} from './runs/lookup.ts';
export { hasStoredContext, readContext } from './runs/outcomes.ts';
export {
  attemptsBegun,
  hasEnded,
  OPEN_STATUSES,
  OUTCOMES,
  outcomeOfRun,
  RUN_STATUSES,
  type RunRecord,
  type RunStatus,
  recordOfRun,
} from './runs/record.ts';
export { type EnqueueRequest, readChildRequest, readRequest } from './runs/request.ts';
export { rescheduleRun } from './runs/reschedule.ts';
export { type CancelOptions, Run, resultOfRun } from './runs/run.ts';
export { markFailed, operationAttributes, spanAttributes } from './runs/trace.ts';
export {
  explainWaits,
  queuePaused,
  whyHeld,
  whySuspended,
  whyThrottled,
  whyUnserved,
} from './runs/wait-reasons.ts';
export type { WaitOptions } from './runs/waiters.ts';
export {
  type BackfillRange,
  backfillMutation,
  describeBackfill,
  describeReschedule,
  type PauseOptions,
  pauseMutation,
  rescheduleMutation,
} from './schedules/control.ts';
export {
  type Declaration,
  declareSchedules,
  redeclareSchedules,
  retireUndeclared,
  startRebootRuns,
  takeOverSchedules,
} from './schedules/declared.ts';
export type {
  Schedule,
  ScheduleList,
  ScheduleOptions,
  ScheduleState,
  SetSchedule,
} from './schedules/options.ts';
export { eventOf } from './schedules/outcome-event.ts';
export {
  type CheckOptions,
  checkSchedule,
  checkSchedules,
  type ParsedSchedule,
} from './schedules/parse.ts';
export { prepareToStore, withSource } from './schedules/prepare.ts';
export type { Applied } from './schedules/repository.ts';
export { SCAN_PAGE_SIZE, scanIds } from './schedules/scan.ts';
export { setSchedule, setSchedules } from './schedules/set.ts';
export { type SyncOptions, type SyncResult, sync } from './schedules/sync.ts';
export {
  entriesInState,
  type HistoryEntry,
  newestFirst,
  recordOfEntry,
  scheduleOf,
} from './schedules/view.ts';
export { logWarnings } from './schedules/warning-log.ts';
export { reportWarnings, workerWarnings } from './schedules/warnings.ts';
export { checkCalls } from './steps/check-calls.ts';
export { outcomeForParent, reopenInParent } from './steps/parent.ts';
export { restoreChild } from './steps/restore-child.ts';
export { retriedStepIn, whyRetryingStep } from './steps/retry-reason.ts';
export {
  readMessage,
  resultOfSend,
  type SendOptions,
  type SendResult,
  sendMessage,
} from './steps/send.ts';
export { listSteps, STEP_STATUSES, type StepRecord, stepRecordsOf } from './steps/step-records.ts';
export { startTicker, type Ticker, tickOnce } from './ticker.ts';
export { valuesOf } from './values.ts';

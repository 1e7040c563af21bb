export { alarm } from './alarm.ts';
export { Core, checkRules, PRODUCER_OPTIONS, type ProducerOptions } from './core.ts';
export * as decide from './decide/index.ts';
export { defined } from './defined.ts';
export type { DulyEvent, EventType, Listener } from './event-types.ts';
export { EVERYTHING, groupGate, needsUnder, queueScope } from './gate-needs.ts';
export { type Group, type GroupRecord, PAST_DEADLINE } from './groups/group.ts';
export type { GroupOptions, Hold } from './groups/open-group.ts';
export type { EveryOptions, Handle } from './handles.ts';
export { callSafely, createLogger, safeLogger } from './logger.ts';
export { isReported, Loop } from './loop.ts';
export { attachMonitor, type Monitored, type MonitorOption } from './monitored.ts';
export { type Activity, readActivity } from './overview/activity.ts';
export { type Concern, readAttention } from './overview/attention.ts';
export { type ChangeRecord, listChanges } from './overview/changes.ts';
export { comingSlots } from './overview/coming-slots.ts';
export { readTimeline, type Timeline } from './overview/timeline.ts';
export type { Page, PageOptions } from './page.ts';
export { createProducer, type Producer, producerOf, type RunList } from './producer.ts';
export { messageEvent } from './publish.ts';
export {
  type CountSlotsOptions,
  countSlots,
  isSlot,
  type NextRunsOptions,
  nextRuns,
  previousRuns,
  type SlotOptions,
  scheduleWarnings,
} from './questions.ts';
export type { LimitScope, QueueRecord, Queues } from './queues.ts';
export { fileEnding } from './runs/cancel.ts';
export { enqueue } from './runs/enqueue.ts';
export type { RunFilter, RunListOptions } from './runs/list.ts';
export {
  hasEnded,
  RUN_STATUSES,
  type RunError,
  type RunRecord,
  type RunStatus,
  recordOfRun,
} from './runs/record.ts';
export { type Request, readRequest } from './runs/request.ts';
export { filedOutcome } from './runs/retry.ts';
export type { CancelOptions, Run } from './runs/run.ts';
export type { Runs } from './runs/runs.ts';
export { spanAttributes } from './runs/trace.ts';
export type { WaitOptions } from './runs/waiters.ts';
export { whyUnserved } from './runs/why-waiting.ts';
export {
  type BackfillRange,
  backfillStep,
  type PauseOptions,
  pauseStep,
  type RunNowOptions,
  rescheduleStep,
  type Selector,
} from './schedules/control.ts';
export { type Declaration, declare, reboot, redeclare, retire } from './schedules/declared.ts';
export type { HistoryFilter } from './schedules/history.ts';
export type { ScheduleCounts, ScheduleFilter } from './schedules/list.ts';
export { eventOf } from './schedules/news.ts';
export type {
  Schedule,
  ScheduleList,
  ScheduleOptions,
  ScheduleSettings,
  ScheduleState,
  SetSchedule,
} from './schedules/options.ts';
export {
  type CheckOptions,
  checkSchedule,
  checkSchedules,
  type ParsedSchedule,
} from './schedules/parse.ts';
export type { Schedules } from './schedules/schedules.ts';
export type { SyncOptions, SyncResult } from './schedules/sync.ts';
export type { ExportedSchedule, ImportResult, ScheduleExport } from './schedules/transfer.ts';
export { newestFirst, recordOfEntry, scheduleOf, unfiledEntries } from './schedules/view.ts';
export { startTicker, type Ticker, tickOnce } from './ticker.ts';
export { valuesOf } from './values.ts';
export type { WorkerRecord, Workers } from './workers.ts';

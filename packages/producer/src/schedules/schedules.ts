import { type AnyJob, checkName, type NextRunTime } from '@duly/job';
import type { Core } from '../core.ts';
import type { Draft } from '../decide/draft.ts';
import type { Step } from '../decide/transition.ts';
import { remove, resume } from '../decide/withdraw.ts';
import type { Page } from '../page.ts';
import type { RunRecord } from '../runs/record.ts';
import type { Run } from '../runs/run.ts';
import {
  type BackfillRange,
  backfillStep,
  onEach,
  onOne,
  type PauseOptions,
  pauseStep,
  type RunNowOptions,
  rescheduleStep,
  runEach,
  type Selector,
} from './control.ts';
import { type HistoryFilter, history } from './history.ts';
import {
  countSchedules,
  listSchedules,
  nextOfAll,
  type ScheduleCounts,
  type ScheduleFilter,
} from './list.ts';
import type { Schedule, ScheduleList, ScheduleOptions, SetSchedule } from './options.ts';
import { setSchedule, setSchedules } from './setting.ts';
import { type SyncOptions, type SyncResult, sync } from './sync.ts';
import {
  exportSchedules,
  type ImportResult,
  importSchedules,
  type ScheduleExport,
} from './transfer.ts';
import { scheduleOf } from './view.ts';

type Jobs = readonly (AnyJob | string)[];

/** `producer.schedules`. A call that changes one schedule by an unknown id fails with `SCHEDULE_NOT_FOUND`. */
export interface Schedules {
  /** Creates or edits. Setting an unchanged schedule changes nothing, so do it at every start. */
  set<J extends AnyJob | string>(schedule: ScheduleOptions<J>): Promise<SetSchedule>;
  /** As `set`, but fails with `SCHEDULE_EXISTS` if the id is used. */
  create<J extends AnyJob | string>(schedule: ScheduleOptions<J>): Promise<SetSchedule>;
  /** Sets all, or none. At most 10,000. */
  setMany<const L extends Jobs>(schedules: ScheduleList<L>): Promise<SetSchedule[]>;
  /** Makes one source's schedules equal to the list. A bad entry changes nothing. */
  sync<const L extends Jobs>(schedules: ScheduleList<L>, options: SyncOptions): Promise<SyncResult>;
  /** `undefined` for an unknown id. */
  get(id: string): Promise<Schedule | undefined>;
  /** By id, unless `sort` says otherwise. */
  list(filter?: ScheduleFilter): Promise<Page<Schedule>>;
  /** How many schedules are in each state, as of the last time that a ticker or a call saw to them. */
  counts(): Promise<ScheduleCounts>;
  /** The schedule whose next run is the soonest of all. */
  next(): Promise<Schedule | undefined>;
  /** Newest first. It outlives the schedule until it expires, and is empty for an unknown id. */
  history(id: string, filter?: HistoryFilter): Promise<Page<RunRecord>>;
  /** No further slot starts once this returns, and a backfill ends. A run under way finishes. */
  pause(id: string, options?: PauseOptions): Promise<Schedule>;
  /** Finished schedules are left as they are. */
  pause(selector: Selector, options?: PauseOptions): Promise<{ count: number }>;
  /** Slots that fell in the pause are not made up. */
  resume(id: string): Promise<Schedule>;
  resume(selector: Selector): Promise<{ count: number }>;
  /** No further slot starts once this returns. A run under way finishes, retries included. */
  remove(target: string | Selector): Promise<{ count: number }>;
  /** An extra run, even while paused. It waits for an earlier run, unless `overlap` allows or replaces. */
  runNow(id: string): Promise<Run>;
  runNow(selector: Selector, options?: RunNowOptions): Promise<Run[]>;
  /** An extra run for each past slot in the range, oldest first and one at a time. Gives their count. */
  backfill(id: string, range: BackfillRange): Promise<{ count: number }>;
  /**
   * Moves the next run and no other. A time in the past means now. One after `endAt`, or before
   * the end of a pause that has one, is refused.
   */
  reschedule(id: string, to: NextRunTime): Promise<Schedule>;
  /** Definitions, progress and history, as JSON. */
  export(options?: { tag?: string }): Promise<ScheduleExport>;
  /** Takes an export, or a plain list of schedules. Slots since the export count as an outage. */
  import(data: ScheduleExport | readonly ScheduleOptions[]): Promise<ImportResult>;
}

export function schedulesOf(core: Core): Schedules {
  async function count(
    target: string | Selector,
    step: Step<void>,
    applies?: (draft: Draft) => boolean,
  ) {
    let total = 0;
    for await (const _ of onEach(core, target, () => step, applies)) total++;
    return { count: total };
  }

  const one = async (id: unknown, step: Step<void>) =>
    scheduleOf((await onOne(core, id, step)).draft);
  const isSelector = (target: unknown): target is Selector =>
    typeof target === 'object' && target !== null;
  const oneOrMany = (target: unknown, step: Step<void>, applies: (draft: Draft) => boolean) =>
    isSelector(target) ? count(target, step, applies) : one(target, step);

  return {
    set: (schedule) => setSchedule(core, schedule, false),
    create: (schedule) => setSchedule(core, schedule, true),
    setMany: (list) => setSchedules(core, list),
    sync: (list, options) => sync(core, list, options),
    async get(id) {
      const snapshot = await core.store.schedules.read(checkName(id, "The schedule's id"));
      return snapshot.exists ? scheduleOf(core.ledger.glance(snapshot)) : undefined;
    },
    list: (filter) => listSchedules(core, filter),
    counts: () => countSchedules(core),
    next: () => nextOfAll(core),
    history: (id, filter) => history(core, id, filter),
    pause: (async (target: unknown, options?: PauseOptions) =>
      oneOrMany(
        target,
        pauseStep(options),
        ({ state }) => state.status !== 'finished',
      )) as Schedules['pause'],
    resume: (async (target: unknown) =>
      oneOrMany(target, resume, ({ paused }) => paused)) as Schedules['resume'],
    remove: (target) => count(target, remove),
    runNow: (async (target: string | Selector, options?: RunNowOptions) => {
      const runs = await runEach(core, target, options);
      return isSelector(target) ? runs : runs[0];
    }) as Schedules['runNow'],
    backfill: async (id, range) => ({ count: (await onOne(core, id, backfillStep(range))).value }),
    reschedule: async (id, to) => one(id, rescheduleStep(to)),
    export: (options) => exportSchedules(core, options),
    import: (data) => importSchedules(core, data),
  };
}

import type {
  CancelOptions,
  Engine,
  RunRecord,
  SendOptions,
  SendResult,
  StepRecord,
} from '@duly/engine';
import {
  cancelRun,
  checkRunId,
  listSteps,
  mustFindRun,
  Run,
  readMessage,
  rescheduleRun,
  sendMessage,
} from '@duly/engine';
import type { RescheduleOptions } from '@duly/job';
import type { Page } from '../page.ts';
import { takeSurvey } from '../survey/survey.ts';
import { totalWaits, type WaitCause } from '../survey/wait-causes.ts';
import { type BulkOptions, type CancelFilter, cancelMatching } from './bulk.ts';
import type { RunFilter } from './filter.ts';
import { listRuns, type RunListOptions, type RunPage } from './list.ts';
import { retryMatching, retryRun } from './retry.ts';
import { listUpcoming, type UpcomingOptions } from './upcoming.ts';

/** The type of `producer.runs`. */
export interface Runs {
  /** Returns a run's record, or `undefined` if the id is unknown or the run left no record. */
  get(id: string): Promise<RunRecord | undefined>;
  /** Returns a handle on a run that was enqueued elsewhere, without checking that it exists. */
  open<Result = unknown>(id: string): Run<Result>;
  /**
   * Lists the runs that have not ended, and then the ended runs, newest first. Slots that produced
   * no run appear only in history. With a filter, a page may be short and still have a cursor.
   */
  list(options?: RunListOptions): Promise<RunPage>;
  /**
   * Totals the runs that wait, by cause, on one page. `incomplete` is set while runs that other
   * versions have stored are still being indexed.
   */
  waiting(): Promise<Page<WaitCause> & { incomplete?: true }>;
  /**
   * Lists what will come due, soonest first: delayed runs, and one record for each schedule, whose
   * `count` says how many slots it has in the period.
   */
  upcoming(options?: UpcomingOptions): Promise<Page<RunRecord>>;
  /** Returns the last 1,000 lines that the run's handler logged. */
  logs(id: string): Promise<string[]>;
  /** Lists the run's steps, in the order in which they began. */
  steps(id: string): Promise<StepRecord[]>;
  /**
   * Sends a message to a run that has not ended. It is kept until the handler calls `ctx.receive`
   * for its topic. `data` is JSON, and defaults to null.
   */
  send(id: string, topic: string, data?: unknown, options?: SendOptions): Promise<SendResult>;
  /** Cancels every run that matches and has not ended. An empty filter must say `all: true`. */
  cancel(filter: CancelFilter, options?: CancelOptions & BulkOptions): Promise<{ count: number }>;
  /**
   * Cancels a run, and the children that it has called. A run that has not started never starts. A
   * running one has its signal aborted, and is recorded as cancelled shortly after this returns. An
   * ended run is left unchanged.
   */
  cancel(id: string, options?: CancelOptions): Promise<RunRecord>;
  /** Gives a one-off run that has not begun another due time, and returns its record. */
  reschedule(id: string, to: RescheduleOptions): Promise<RunRecord>;
  /**
   * Retries a failed run with its remaining attempts, or with one more if it has none left, and
   * reopens its record. It goes on from the step that failed, if it has steps. A run cannot be
   * retried if its group was cancelled or is past its deadline.
   */
  retry(id: string): Promise<Run>;
  /** Retries every failed run that matches the filter. `{}` matches all failed runs. */
  retry(
    filter: RunFilter & { status?: 'failed' },
    options?: BulkOptions,
  ): Promise<{ count: number }>;
}

export function runsOf(engine: Engine): Runs {
  const open = <Result>(id: string) => new Run<Result>(engine, { runId: checkRunId(id) });
  return {
    get: async (id) => open(id).get(),
    open,
    list: (options) => listRuns(engine, options),
    async waiting() {
      const survey = await takeSurvey(engine);
      const items = await totalWaits(engine, survey);
      return { items, cursor: undefined, ...(survey.isIncomplete && { incomplete: true }) };
    },
    upcoming: (options) => listUpcoming(engine, options),
    async logs(id) {
      const { run } = await mustFindRun(engine, { runId: checkRunId(id) });
      return run ? engine.store.runs.logs(run) : [];
    },
    steps: async (id) => listSteps(engine, checkRunId(id)),
    send: async (id, topic, data, options) =>
      sendMessage(engine, checkRunId(id), readMessage(topic, data, options)),
    cancel: (async (target: string | CancelFilter, options?: CancelOptions & BulkOptions) =>
      typeof target === 'object' && target !== null
        ? cancelMatching(engine, target, options)
        : cancelRun(engine, { runId: checkRunId(target) }, options)) as Runs['cancel'],
    reschedule: async (id, to) => rescheduleRun(engine, checkRunId(id), to),
    retry: (async (target: string | RunFilter, options?: BulkOptions) =>
      typeof target === 'object'
        ? retryMatching(engine, target, options)
        : new Run(engine, await retryRun(engine, checkRunId(target)))) as Runs['retry'],
  };
}

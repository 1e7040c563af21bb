import { checkKeys } from '@duly/errors';
import { checkChoice } from '@duly/job';
import { chunks, type PlacedRun } from '@duly/store';
import type { Core } from '../core.ts';
import type { Page } from '../page.ts';
import { cancelRun } from './cancel.ts';
import { filtered, listRuns, RUN_FILTERS, type RunFilter, type RunListOptions } from './list.ts';
import { checkRunId, mustFindRun } from './lookup.ts';
import type { RunRecord } from './record.ts';
import { retryFailed, retryRun } from './retry.ts';
import { type CancelOptions, Run } from './run.ts';

/** `producer.runs`. */
export interface Runs {
  /** `undefined` for an unknown id, and for a run that has been trimmed and left no record. */
  get(id: string): Promise<RunRecord | undefined>;
  /** A handle on a run that another call or process made. It does not check that there is one. */
  open<Result = unknown>(id: string): Run<Result>;
  /**
   * Runs that have not ended, and then those that have, newest first. Slots that made no run are
   * only in history. With a filter, a page may be short and still have a cursor.
   */
  list(options?: RunListOptions): Promise<Page<RunRecord>>;
  /** The last 1,000 lines that the run's handler logged. */
  logs(id: string): Promise<string[]>;
  /**
   * A run that has not begun never does. A running one has its signal aborted, and is recorded as
   * cancelled a moment after this returns. One that has ended stays as it is.
   */
  cancel(id: string, options?: CancelOptions): Promise<RunRecord>;
  /**
   * Gives a failed run the attempts that it has left, or one more, and reopens its record. A run
   * whose group was cancelled, or is past its deadline, cannot be retried.
   */
  retry(id: string): Promise<Run>;
  /** Retries every failed run that matches. `{}` matches all. */
  retry(filter: RunFilter & { status?: 'failed' }): Promise<{ count: number }>;
}

export function runsOf(core: Core): Runs {
  const open = <Result>(id: string) => new Run<Result>(core, { runId: checkRunId(id) });
  return {
    get: async (id) => open(id).get(),
    open,
    list: (options) => listRuns(core, options),
    async logs(id) {
      const { run } = await mustFindRun(core, { runId: checkRunId(id) });
      return run ? core.store.runs.logs(run) : [];
    },
    cancel: async (id, options) => cancelRun(core, { runId: checkRunId(id) }, options),
    retry: (async (target: string | RunFilter) =>
      typeof target === 'object'
        ? retryMatching(core, target)
        : new Run(core, await retryRun(core, checkRunId(target)))) as Runs['retry'],
  };
}

async function retryMatching(core: Core, filter: RunFilter): Promise<{ count: number }> {
  checkKeys('retry', filter as unknown, RUN_FILTERS);
  checkChoice(filter.status ?? 'failed', 'status', ['failed']);
  // All are found first: a run that fails again at once must not be retried twice.
  const failed: PlacedRun[] = [];
  for await (const { run } of await filtered(
    core,
    { ...filter, status: 'failed' },
    undefined,
    250,
  )) {
    if (run) failed.push({ ...run, data: { ...run.data, input: undefined }, errors: [] });
  }
  let count = 0;
  for (const some of chunks(failed.reverse(), 50)) {
    const retried = await Promise.all(some.map((run) => retryFailed(core, run)));
    count += retried.filter(Boolean).length;
  }
  return { count };
}

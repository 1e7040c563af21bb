import {
  cancelRun,
  describeRun,
  type Engine,
  findRun,
  hasEnded,
  OPEN_STATUSES,
  readReason,
} from '@duly/engine';
import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkKeys,
  DulyError,
  optional,
} from '@duly/errors';
import { chunks } from '@duly/runtime';
import type { QueuedRun, RunAddress } from '@duly/scheduling';
import { RUN_FILTERS, type RunFilter } from './filter.ts';
import { planScan } from './list.ts';
import { walkRuns } from './walk.ts';

/** How far a call on many runs has come. It first finds the runs, and then changes them. */
export interface BulkProgress {
  /** How many runs it has found so far. */
  found: number;
  /** How many of them it has dealt with. */
  done: number;
}

/** Options for `runs.retry` and `runs.cancel` with a filter. */
export interface BulkOptions {
  /** Counts the runs that the call would change, and changes none. Default false. */
  dryRun?: boolean;
  /** Called after every few hundred runs. If it throws, the call stops there and rejects. */
  onProgress?(progress: BulkProgress): void;
}

/** Selects the runs to cancel. A filter with no condition must say `all: true`. */
export interface CancelFilter extends RunFilter {
  /** Only the runs with this status. Default: every run that has not ended. */
  status?: (typeof OPEN_STATUSES)[number];
  /** Confirms that every run that has not ended is meant. */
  all?: true;
}

const PAGE_SIZE = 250;
const CANCELLED_AT_ONCE = 100;

export function readBulkOptions(call: string, options: BulkOptions = {}, more: string[] = []) {
  checkKeys(call, options as unknown, ['dryRun', 'onProgress', ...more]);
  optional(options.onProgress, (listener) => checkFunction(listener, 'onProgress'));
  const progress: BulkProgress = { found: 0, done: 0 };
  return {
    dryRun: checkBoolean(options.dryRun ?? false, 'dryRun'),
    progress,
    report: () => options.onProgress?.({ ...progress }),
  };
}

/** Yields the runs that match apart from their status, a few hundred runs of the scan at a time. */
export async function* matchingRuns(
  engine: Engine,
  filter: RunFilter,
): AsyncGenerator<QueuedRun[]> {
  const { sources, matches } = await planScan(engine, filter, 'open');
  let scanned: QueuedRun[] = [];
  for await (const { run } of walkRuns(sources, undefined, PAGE_SIZE)) {
    if (scanned.push(run) < PAGE_SIZE) continue;
    yield scanned.filter(matches);
    scanned = [];
  }
  yield scanned.filter(matches);
}

/** Cancels every run that matches the filter, and that was enqueued before the call. */
export async function cancelMatching(
  engine: Engine,
  filter: CancelFilter,
  options?: BulkOptions & { reason?: string },
): Promise<{ count: number }> {
  checkCancelFilter(filter);
  const { dryRun, progress, report } = readBulkOptions('cancel', options, ['reason']);
  const reason = readReason({ reason: options?.reason });
  const calledAt = (await engine.store.freshClock()).latest();
  const seen = new Set<string>();
  let count = 0;

  /** Runs in progress come last, because the places that they free would start the others. */
  async function findNew(): Promise<RunAddress[]> {
    const [idle, running]: [RunAddress[], RunAddress[]] = [[], []];
    for await (const runs of matchingRuns(engine, filter)) {
      const describing = runs.map(async (run) => {
        const { runId, queue, enqueuedAt } = run;
        const key = JSON.stringify([queue, runId]);
        if (enqueuedAt > calledAt || seen.has(key)) return;
        const { record } = await describeRun(engine, run);
        if (hasEnded(record) || (filter.status ?? record.status) !== record.status || seen.has(key))
          return;
        progress.found = seen.add(key).size;
        (run.state === 'active' ? running : idle).push({ runId, queue });
      });
      await Promise.all(describing);
      report();
    }
    return [...idle, ...running];
  }

  async function cancel(run: RunAddress): Promise<void> {
    // The scan may have been long ago, and a run that was waiting then may be running now.
    if (filter.status && (await findRun(engine, run))?.record.status !== filter.status) return;
    const record = await cancelRun(engine, run, { reason }).catch((error) => {
      if (error?.code !== 'RUN_NOT_FOUND') throw error;
    });
    if (record && (record.status === 'cancelled' || !hasEnded(record))) count++;
  }

  // While workers take runs, a scan can pass over some. So it is repeated until it finds no more.
  for (let runs = await findNew(); runs.length > 0; runs = await findNew()) {
    if (dryRun) return { count: runs.length };
    for (const chunk of chunks(runs, CANCELLED_AT_ONCE)) {
      await Promise.all(chunk.map(cancel));
      progress.done += chunk.length;
      report();
    }
    // Other runs start in the places of these, and were not running when the call was made.
    if (filter.status === 'running') break;
  }
  return { count };
}

function checkCancelFilter(filter: CancelFilter): void {
  checkKeys('cancel', filter as unknown, [...RUN_FILTERS, 'all']);
  optional(filter.status, (status) => checkChoice(status, 'status', OPEN_STATUSES));
  const isAll = checkBoolean(filter.all ?? false, 'all');
  if (isAll || RUN_FILTERS.some((field) => (filter[field] ?? undefined) !== undefined)) return;
  throw new DulyError(
    'INVALID_OPTION',
    'The filter is empty, so it would cancel every run that has not ended. Add a condition such as job, or pass { all: true }.',
  );
}

import { checkKeys } from '@duly/errors';
import { checkChoice, checkInteger, checkName, optional } from '@duly/job';
import { type Instant, parseInstant } from '@duly/schedule';
import type { Place, PlacedRun } from '@duly/store';
import type { Core } from '../core.ts';
import {
  PAGE_OPTIONS,
  type Page,
  type PageOptions,
  readCursor,
  readLimit,
  writeCursor,
} from '../page.ts';
import { describe, MAX_ID_LENGTH } from './lookup.ts';
import { RUN_STATUSES, type RunRecord, type RunStatus } from './record.ts';
import { Position, walkRuns } from './walk.ts';
import { explainWaits } from './why-waiting.ts';

/** Which runs are meant. Each field that is given must match. Default: all. */
export interface RunFilter {
  /** Only the runs with this status. */
  status?: RunStatus;
  /** Only the runs in this queue. */
  queue?: string;
  /** The job's name. */
  job?: string;
  /** Only the runs that this schedule made. */
  scheduleId?: string;
  /** Only the runs that this run's handler enqueued. */
  parentId?: string;
  /** Due at this time or later. */
  from?: Instant;
  /** Due at this time or earlier. */
  to?: Instant;
}

/** What `runs.list` takes: a filter and a page. */
export interface RunListOptions extends RunFilter, PageOptions {
  /** A page ends early, with a cursor, once this many have been looked at. Default 25,000. */
  scanLimit?: number;
}

export const RUN_FILTERS = ['status', 'queue', 'job', 'scheduleId', 'parentId', 'from', 'to'];

const OPEN: Place[] = ['active', 'waiting', 'delayed'];
const PLACES: Record<RunStatus, Place[]> = {
  delayed: ['delayed'],
  waiting: OPEN,
  running: ['active'],
  retrying: OPEN,
  succeeded: ['completed'],
  failed: ['failed'],
  cancelled: ['waiting', 'delayed', 'completed'],
  skipped: ['completed'],
  missed: ['completed'],
};

export async function listRuns(core: Core, options: RunListOptions = {}): Promise<Page<RunRecord>> {
  checkKeys('list', options as unknown, [...RUN_FILTERS, ...PAGE_OPTIONS, 'scanLimit']);
  const scanLimit = checkInteger(options.scanLimit ?? 25_000, 'scanLimit', 1);
  const limit = readLimit(options.limit);
  const items: RunRecord[] = [];
  let cursor: string | undefined;
  let lookedAt = 0;
  let last = readCursor(options.cursor, Position);
  for await (const { run, position } of await filtered(core, options, last, limit + 1)) {
    const record = run && (await describe(core, run)).record;
    const matches = record && (options.status ?? record.status) === record.status;
    if ((matches && items.length === limit) || lookedAt++ === scanLimit) {
      cursor = writeCursor(last);
      break;
    }
    if (matches) items.push(record);
    last = position;
  }
  return { items: await explainWaits(core, items), cursor };
}

/** Walks the places that the filter can match. A run that it cannot match is left out of its step. */
export async function filtered(
  core: Core,
  filter: RunFilter,
  from: Position | undefined,
  size: number,
) {
  const status = optional(filter.status, (value) => checkChoice(value, 'status', RUN_STATUSES));
  const [queue, job, scheduleId, parentId] = (
    ['queue', 'job', 'scheduleId', 'parentId'] as const
  ).map((key) => optional(filter[key], (value) => checkName(value, key, MAX_ID_LENGTH)));
  const start = optional(filter.from, (value) => parseInstant(value, 'from')) ?? -Infinity;
  const end =
    optional(filter.to, (value) => parseInstant(value, 'to', { endOfDay: true })) ?? Infinity;
  const matches = ({ data, ...run }: PlacedRun) =>
    (job ?? run.job) === run.job &&
    (scheduleId ?? data.scheduleId) === data.scheduleId &&
    (parentId ?? data.parentId) === data.parentId &&
    data.dueAt >= start &&
    data.dueAt <= end;

  const names = await core.store.queues.names();
  const queues = names.filter((name) => (queue ?? name) === name);
  const places = status ? PLACES[status] : [...OPEN, 'completed' as const, 'failed' as const];
  return (async function* () {
    for await (const { run, position } of walkRuns(core.store, queues, places, from, size)) {
      yield { run: matches(run) ? run : undefined, position };
    }
  })();
}

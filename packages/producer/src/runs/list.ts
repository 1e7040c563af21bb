import type { Engine, RunRecord, RunStatus } from '@duly/engine';
import { describeRun, explainWaits, MAX_ID_LENGTH, RUN_STATUSES } from '@duly/engine';
import { checkChoice, checkInteger, checkKeys, checkName, optional } from '@duly/errors';
import { type Instant, parseInstant } from '@duly/recurrence';
import type { QueuedRun, QueueState } from '@duly/scheduling';
import { PAGE_OPTIONS, type Page, type PageOptions, readPage, writeCursor } from '../page.ts';
import { Position, walkRuns } from './walk.ts';

/** Selects runs. Every field that is given must match. Default: all runs. */
export interface RunFilter {
  /** Only the runs with this status. */
  status?: RunStatus;
  /** Only the runs in this queue. */
  queue?: string;
  /** Only the runs of the job with this name. */
  job?: string;
  /** Only the runs that this schedule created. */
  scheduleId?: string;
  /** Only the runs that this run's handler enqueued. */
  parentId?: string;
  /** Only this tenant's runs. */
  tenant?: string;
  /** Only the runs that are due at this time or later. */
  from?: Instant;
  /** Only the runs that are due at this time or earlier. */
  to?: Instant;
}

/** Options for `runs.list`: a filter and a page. */
export interface RunListOptions extends RunFilter, PageOptions {
  /** Ends the page early, with a cursor, after examining this many runs. Default 25,000. */
  scanLimit?: number;
}

export const RUN_FILTERS = [
  'status',
  'queue',
  'job',
  'scheduleId',
  'parentId',
  'tenant',
  'from',
  'to',
];

const OPEN: QueueState[] = ['active', 'waiting', 'delayed'];
/** The BullMQ states in which a run with each status can be found. */
const QUEUE_STATES: Record<RunStatus, QueueState[]> = {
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

export async function listRuns(
  engine: Engine,
  options: RunListOptions = {},
): Promise<Page<RunRecord>> {
  checkKeys('list', options as unknown, [...RUN_FILTERS, ...PAGE_OPTIONS, 'scanLimit']);
  const scanLimit = checkInteger(options.scanLimit ?? 25_000, 'scanLimit', 1);
  const { limit, after } = readPage(options, Position);
  const items: RunRecord[] = [];
  let cursor: string | undefined;
  let scanned = 0;
  let last = after;
  for await (const { run, position } of scanRuns(engine, options, after, limit + 1)) {
    const record = run && (await describeRun(engine, run)).record;
    const matches = record && (options.status ?? record.status) === record.status;
    if ((matches && items.length === limit) || scanned++ === scanLimit) {
      cursor = writeCursor(last);
      break;
    }
    if (matches) items.push(record);
    last = position;
  }
  return { items: await explainWaits(engine, items), cursor };
}

/**
 * Yields a position for every run in the queues and BullMQ states that the filter can match. `run`
 * is undefined where the run does not match. The caller must check the exact status itself.
 */
export async function* scanRuns(
  engine: Engine,
  filter: RunFilter,
  from: Position | undefined,
  size: number,
) {
  const status = optional(filter.status, (value) => checkChoice(value, 'status', RUN_STATUSES));
  const [queue, job, scheduleId, parentId, tenant] = (
    ['queue', 'job', 'scheduleId', 'parentId', 'tenant'] as const
  ).map((key) => optional(filter[key], (value) => checkName(value, key, MAX_ID_LENGTH)));
  const start = optional(filter.from, (value) => parseInstant(value, 'from')) ?? -Infinity;
  const end =
    optional(filter.to, (value) => parseInstant(value, 'to', { endOfDay: true })) ?? Infinity;
  const matches = ({ data, ...run }: QueuedRun) =>
    (job ?? run.job) === run.job &&
    (scheduleId ?? data.scheduleId) === data.scheduleId &&
    (parentId ?? data.parentId) === data.parentId &&
    (tenant ?? run.tenant) === run.tenant &&
    data.dueAt >= start &&
    data.dueAt <= end;

  const names = await engine.store.queues.names();
  const queues = names.filter((name) => (queue ?? name) === name);
  const states = status ? QUEUE_STATES[status] : [...OPEN, 'completed' as const, 'failed' as const];
  for await (const { run, position } of walkRuns(engine.store, queues, states, from, size)) {
    yield { run: matches(run) ? run : undefined, position };
  }
}

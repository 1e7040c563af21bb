import type { Engine, Schedule, ScheduleState } from '@duly/engine';
import { SCAN_PAGE_SIZE, scanIds, scheduleOf } from '@duly/engine';
import {
  checkChoice,
  checkInteger,
  checkKeys,
  checkName,
  checkText,
  DulyError,
  optional,
} from '@duly/errors';
import { chunks } from '@duly/runtime';
import { type Snapshot, STATES } from '@duly/scheduling';
import type { Index } from '@duly/store';
import { z } from 'zod';
import { PAGE_OPTIONS, type Page, type PageOptions, readPage, writeCursor } from '../page.ts';
import { compareRanks, RANKS } from './sort-order.ts';

/** Selects schedules. Every field that is given must match. Default: all schedules. */
export interface ScheduleFilter extends PageOptions {
  /** Only the schedules with this tag. */
  tag?: string;
  /** Only the schedules in this state. */
  state?: ScheduleState;
  /** Only the schedules that this source owns. */
  source?: string;
  /** Only the schedules of this job. Like `text`, it has no index, so it may read them all. */
  job?: string;
  /** Only the schedules whose id, description, job, `when` or tags contain this, ignoring case. */
  text?: string;
  /**
   * Sorts by id (the default), soonest next run, state (broken, paused, active, finished), newest
   * last run or longest last run. Schedules with no such run come last. The last three sorts have
   * no index, so each page reads every schedule of the `tag`, `source` or `state`, or else all.
   */
  sort?: 'id' | 'nextRunAt' | 'state' | 'lastRun' | 'duration';
  /**
   * Ends the page early, with a cursor, after examining this many schedules. A sort that has no
   * index rejects with `LIMIT_EXCEEDED` instead. Default: no limit.
   */
  scanLimit?: number;
}

/** How many schedules are in each state, and in total. */
export type ScheduleCounts = Record<ScheduleState | 'total', number>;

const FILTERS = ['tag', 'state', 'source', 'job', 'text'];
const SORTS = ['id', 'nextRunAt', 'state', 'lastRun', 'duration'] as const;

/** The last schedule returned. `at` is its rank or its next run's time, depending on the sort. */
const Position = z.object({ id: z.string(), at: z.number().optional() });
type Position = z.infer<typeof Position>;
type Candidate = { snapshot: Snapshot; position: Position; isAlreadyListed?: boolean };

export async function listSchedules(
  engine: Engine,
  filter: ScheduleFilter = {},
): Promise<Page<Schedule>> {
  checkKeys('list', filter as unknown, [...FILTERS, 'sort', 'scanLimit', ...PAGE_OPTIONS]);
  const { limit, after } = readPage(filter, Position);
  const state = optional(filter.state, (value) => checkChoice(value, 'state', STATES));
  const sort = checkChoice(filter.sort ?? 'id', 'sort', SORTS);
  const matches = matcher(filter);
  const scanLimit = optional(filter.scanLimit, (value) => checkInteger(value, 'scanLimit', 1));
  const order = sort === 'id' ? byId : sort === 'nextRunAt' ? byNextRun : byRank(sort, scanLimit);

  const items: Schedule[] = [];
  let last: Position | undefined;
  let scanned = 0;
  for await (const candidate of order(engine, indexFor(filter), after, limit + 1)) {
    if (scanned++ === scanLimit) return { items, cursor: writeCursor(last) };
    const { snapshot, position, isAlreadyListed } = candidate;
    const before = last;
    last = position;
    if (isAlreadyListed || !snapshot.exists || !matches(snapshot)) continue;
    const schedule = scheduleOf(engine.repository.projectState(snapshot));
    if (state !== undefined && schedule.state !== state) continue;
    if (items.length === limit) return { items, cursor: writeCursor(before) };
    items.push(schedule);
  }
  return { items, cursor: undefined };
}

export async function countSchedules({ store }: Engine): Promise<ScheduleCounts> {
  const counts = await store.schedules.counts();
  return { ...counts, total: STATES.reduce((sum, state) => sum + counts[state], 0) };
}

/**
 * Finds the schedule with the soonest next run. The index is only a lower bound: it holds each next
 * slot as of the schedule's last update, which falls into the past while no ticker runs.
 */
export async function findNextSchedule(engine: Engine): Promise<Schedule | undefined> {
  let best: Schedule | undefined;
  let bestAt = Infinity;
  for await (const { snapshot, position } of byNextRun(engine, undefined, undefined, 2)) {
    if ((position.at ?? Infinity) >= bestAt) break;
    const schedule = scheduleOf(engine.repository.projectState(snapshot));
    const at = schedule.nextRunAt?.getTime() ?? Infinity;
    if (at < bestAt) [best, bestAt] = [schedule, at];
  }
  return best;
}

function indexFor({ tag, source, state }: ScheduleFilter): Index {
  if (tag !== undefined) return { tag };
  if (source !== undefined) return { source };
  return { states: state === undefined ? STATES : [state] };
}

function matcher(filter: ScheduleFilter): (snapshot: Snapshot) => boolean {
  const [tag, source, job] = (['tag', 'source', 'job'] as const).map((key) =>
    optional(filter[key], (value) => checkName(value, key)),
  );
  const text = optional(filter.text, (value) => checkText(value, 'text').toLowerCase());
  return ({ id, definition }) => {
    if (tag !== undefined && !definition?.tags?.includes(tag)) return false;
    if (source !== undefined && definition?.source !== source) return false;
    if (job !== undefined && definition?.job !== job) return false;
    if (!text) return true;
    const { description, when, tags } = definition ?? {};
    const texts = [id, description, definition?.job, when, tags];
    return texts.flat().some((part) => part?.toLowerCase().includes(text));
  };
}

async function* byId(engine: Engine, index: Index, after: Position | undefined, size: number) {
  for await (const ids of scanIds(engine.store, index, after?.id, size)) {
    const positions = ids.map((id) => ({ id }));
    yield* await readCandidates(engine, positions);
  }
}

/**
 * Yields the schedules that have a next run, soonest first. With `index`, it then yields that whole
 * index by id, marking the schedules that were already listed in the first part.
 */
async function* byNextRun(
  engine: Engine,
  index: Index | undefined,
  from: Position | undefined,
  size: number,
) {
  const isPastTimedPart = from !== undefined && from.at === undefined;
  let after = from;
  for (let limit = size; !isPastTimedPart; limit = Math.max(limit, SCAN_PAGE_SIZE)) {
    const positions = await engine.store.schedules.idsByNext(after as Required<Position>, limit);
    const candidates = await readCandidates(engine, positions);
    yield* candidates.filter(({ snapshot }) => snapshot.state?.upcoming !== undefined);
    if (positions.length < limit) break;
    after = positions.at(-1);
  }
  if (!index) return;
  const start = isPastTimedPart ? from : undefined;
  for await (const candidate of byId(engine, index, start, SCAN_PAGE_SIZE)) {
    yield { ...candidate, isAlreadyListed: candidate.snapshot.state?.upcoming !== undefined };
  }
}

/** Returns an order that has no index, and so reads and sorts every schedule for each page. */
function byRank(sort: keyof typeof RANKS, scanLimit: number | undefined) {
  return async function* (engine: Engine, index: Index, after: Position | undefined, size: number) {
    const all: Position[] = [];
    for await (const { snapshot } of byId(engine, index, undefined, SCAN_PAGE_SIZE)) {
      if (all.length === scanLimit) {
        throw new DulyError(
          'LIMIT_EXCEEDED',
          `The sort by ${sort} reads every schedule, and there are more than the limit of ${scanLimit}. Choose a tag or a state first, or sort by id or next run.`,
        );
      }
      const { state } = engine.repository.projectState(snapshot);
      all.push({ id: snapshot.id, at: RANKS[sort](state) });
    }
    const rest = all.filter((position) => !after || compareRanks(position, after) > 0);
    for (const chunk of chunks(rest.sort(compareRanks), Math.max(size, 100)))
      yield* await readCandidates(engine, chunk);
  };
}

function readCandidates({ store }: Engine, positions: Position[]): Promise<Candidate[]> {
  return Promise.all(
    positions.map(async (position) => ({
      position,
      snapshot: await store.schedules.read(position.id),
    })),
  );
}

import { checkKeys, DulyError } from '@duly/errors';
import { checkChoice, checkInteger, checkName, checkText, optional } from '@duly/job';
import { chunks, type Index, type Snapshot, STATES } from '@duly/store';
import { z } from 'zod';
import type { Core } from '../core.ts';
import {
  PAGE_OPTIONS,
  type Page,
  type PageOptions,
  readCursor,
  readLimit,
  writeCursor,
} from '../page.ts';
import type { Schedule, ScheduleState } from './options.ts';
import { compareRanks, RANKS } from './ranks.ts';
import { CHUNK, scanIds } from './scan.ts';
import { scheduleOf } from './view.ts';

/** Which schedules to list. Each field that is given must match. Default: all. */
export interface ScheduleFilter extends PageOptions {
  /** Only the schedules with this tag. */
  tag?: string;
  /** Only the schedules in this state. */
  state?: ScheduleState;
  /** Only the schedules that this source owns. */
  source?: string;
  /** The job's name. Like `text`, this has no index, so a rare one reads many schedules. */
  job?: string;
  /** Part of the id, description, job, `when` or a tag, in any letter case. */
  text?: string;
  /**
   * By id (the default), soonest next run, state (broken, paused, active, finished), newest last run
   * or longest last run. Those with no such run come last. The last three have no index, so each
   * page reads every schedule of the `tag`, `source` or `state`, or else all.
   */
  sort?: 'id' | 'nextRunAt' | 'state' | 'lastRun' | 'duration';
  /**
   * A page ends early, with a cursor, once this many have been looked at. A sort with no index
   * fails instead. Default: no limit.
   */
  scanLimit?: number;
}

/** How many schedules are in each state, and in all. */
export type ScheduleCounts = Record<ScheduleState | 'total', number>;

const SORTS = ['id', 'nextRunAt', 'state', 'lastRun', 'duration'] as const;

/** The last schedule given, with its rank, or its time while the list is among those with a next run. */
const Position = z.object({ id: z.string(), at: z.number().optional() });
type Position = z.infer<typeof Position>;
/** One that is `elsewhere` has its place in the other half of a list by next run. */
type Candidate = { snapshot: Snapshot; position: Position; elsewhere?: boolean };

export async function listSchedules(
  core: Core,
  filter: ScheduleFilter = {},
): Promise<Page<Schedule>> {
  checkKeys('list', filter as unknown, [
    'tag',
    'state',
    'source',
    'job',
    'text',
    'sort',
    'scanLimit',
    ...PAGE_OPTIONS,
  ]);
  const limit = readLimit(filter.limit);
  const after = readCursor(filter.cursor, Position);
  const state = optional(filter.state, (value) => checkChoice(value, 'state', STATES));
  const sort = checkChoice(filter.sort ?? 'id', 'sort', SORTS);
  const matches = matcher(filter);
  const scanLimit = optional(filter.scanLimit, (value) => checkInteger(value, 'scanLimit', 1));
  const order = sort === 'id' ? byId : sort === 'nextRunAt' ? byNext : byRank(sort, scanLimit);

  const items: Schedule[] = [];
  let last: Position | undefined;
  let lookedAt = 0;
  for await (const candidate of order(core, indexFor(filter), after, limit + 1)) {
    if (lookedAt++ === scanLimit) return { items, cursor: writeCursor(last) };
    const { snapshot, position, elsewhere } = candidate;
    const before = last;
    last = position;
    if (elsewhere || !snapshot.exists || !matches(snapshot)) continue;
    const schedule = scheduleOf(core.ledger.glance(snapshot));
    if (state !== undefined && schedule.state !== state) continue;
    if (items.length === limit) return { items, cursor: writeCursor(before) };
    items.push(schedule);
  }
  return { items, cursor: undefined };
}

export async function countSchedules({ store }: Core): Promise<ScheduleCounts> {
  const counts = await store.schedules.counts();
  return { ...counts, total: STATES.reduce((sum, state) => sum + counts[state], 0) };
}

/** The index holds each next slot as of the last change, which is past while no ticker runs. */
export async function nextOfAll(core: Core): Promise<Schedule | undefined> {
  let best: Schedule | undefined;
  let bestAt = Infinity;
  for await (const { snapshot, position } of byNext(core, undefined, undefined, 2)) {
    if ((position.at ?? Infinity) >= bestAt) break;
    const schedule = scheduleOf(core.ledger.glance(snapshot));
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
    const texts = [
      id,
      definition?.description,
      definition?.job,
      definition?.when,
      definition?.tags,
    ];
    return texts.flat().some((part) => part?.toLowerCase().includes(text));
  };
}

async function* byId(core: Core, index: Index, after: Position | undefined, size: number) {
  for await (const ids of scanIds(core.store, index, after?.id, size)) {
    yield* await read(
      core,
      ids.map((id) => ({ id })),
    );
  }
}

async function* byNext(
  core: Core,
  index: Index | undefined,
  from: Position | undefined,
  size: number,
) {
  const pastTimes = from !== undefined && from.at === undefined;
  let after = from;
  for (let limit = size; !pastTimes; limit = Math.max(limit, CHUNK)) {
    const positions = await core.store.schedules.idsByNext(after as Required<Position>, limit);
    const candidates = await read(core, positions);
    yield* candidates.filter(({ snapshot }) => snapshot.state?.upcoming !== undefined);
    if (positions.length < limit) break;
    after = positions.at(-1);
  }
  if (!index) return;
  for await (const candidate of byId(core, index, pastTimes ? from : undefined, CHUNK)) {
    yield { ...candidate, elsewhere: candidate.snapshot.state?.upcoming !== undefined };
  }
}

function byRank(sort: keyof typeof RANKS, scanLimit: number | undefined) {
  return async function* (core: Core, index: Index, after: Position | undefined, size: number) {
    const all: Position[] = [];
    for await (const { snapshot } of byId(core, index, undefined, CHUNK)) {
      if (all.length === scanLimit) {
        throw new DulyError(
          'LIMIT_EXCEEDED',
          `The sort by ${sort} reads every schedule, and there are more than the limit of ${scanLimit}. Choose a tag or a state first, or sort by id or next run.`,
        );
      }
      all.push({ id: snapshot.id, at: RANKS[sort](core.ledger.glance(snapshot).state) });
    }
    const rest = all.filter((position) => !after || compareRanks(position, after) > 0);
    for (const some of chunks(rest.sort(compareRanks), Math.max(size, 100)))
      yield* await read(core, some);
  };
}

function read({ store }: Core, positions: Position[]): Promise<Candidate[]> {
  return Promise.all(
    positions.map(async (position) => ({
      position,
      snapshot: await store.schedules.read(position.id),
    })),
  );
}

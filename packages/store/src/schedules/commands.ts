import { type Definition, historyPosition, STATES } from '@duly/scheduling';
import { addReviewTriggers } from '../alerts/review-triggers.ts';
import { updateProblemIndexes } from '../board/problem-indexes.ts';
import { wakeKey } from './claim.ts';
import type { CommandList } from './command-list.ts';
import { nextMember } from './indexes.ts';
import { encodeDefinition } from './snapshot.ts';
import type { Write } from './write.ts';

const RETIRED_FOR_MS = 86_400_000;

/** Adds the commands that store a write and keep every index of the schedule up to date. */
export function addCommands(list: CommandList, write: Write): void {
  const { before, definition, state, stateText, wakeAt } = write;
  const { id } = before;
  if (definition === null) list.join('HDEL', 'definitions', id);
  else if (definition) list.join('HSET', 'definitions', id, encodeDefinition(definition));
  if (stateText === undefined) list.join('HDEL', 'states', id);
  else if (stateText !== before.stateText) list.join('HSET', 'states', id, stateText);

  if (before.version !== '' && (wakeAt === undefined || before.state?.rule !== state?.rule)) {
    list.join('ZREM', wakeKey(before.state?.rule), id);
  }
  if (wakeAt !== undefined) list.join('ZADD', wakeKey(state?.rule), wakeAt, id);

  if (state?.upcoming !== before.state?.upcoming) {
    const from = before.state?.upcoming;
    if (from !== undefined) list.join('ZREM', 'next', nextMember(from, id));
    if (state?.upcoming !== undefined) list.join('ZADD', 'next', 0, nextMember(state.upcoming, id));
  }
  addStateIndexes(list, write);
  if (definition !== undefined) addDefinitionIndexes(list, write);
  addRetiredCopy(list, write);
  addHistory(list, write);
  updateProblemIndexes(list, write);
  addReviewTriggers(list, write);
}

function addStateIndexes(list: CommandList, { before, state }: Write): void {
  const { id } = before;
  if (before.damage && !before.state) {
    for (const other of STATES) if (other !== state?.status) list.join('ZREM', `ids:${other}`, id);
  }
  const was = before.state?.status;
  const is = state?.status;
  if (was && was !== is) list.join('ZREM', `ids:${was}`, id);
  if (is && was !== is) list.join('ZADD', `ids:${is}`, 0, id);
  const retires = Boolean(is && state?.retiring);
  if (retires === Boolean(was && before.state?.retiring)) return;
  if (retires) list.join('ZADD', 'retiring', 0, id);
  else list.join('ZREM', 'retiring', id);
}

function addDefinitionIndexes(list: CommandList, { before, definition }: Write): void {
  const was = definitionIndexes(before.definition);
  const is = definitionIndexes(definition);
  if (was.length + is.length === 0) return;
  for (const key of was) if (!is.includes(key)) list.join('ZREM', key, before.id);
  for (const key of is) if (!was.includes(key)) list.join('ZADD', key, 0, before.id);
}

function definitionIndexes(definition: Definition | null | undefined): string[] {
  const tags = definition?.tags?.map((tag) => `tag:${tag}`) ?? [];
  return definition?.source === undefined ? tags : [...tags, `source:${definition.source}`];
}

function addRetiredCopy(list: CommandList, { before, definition, retired }: Write): void {
  if (retired === undefined && definition !== null) return;
  const key = `retired:${before.id}`;
  if (retired) list.add('SET', key, JSON.stringify(retired), 'PX', RETIRED_FOR_MS);
  else list.add('DEL', key);
}

function addHistory(list: CommandList, { before, outcomes, reopened, keep }: Write): void {
  if (reopened === undefined && outcomes.length === 0) return;
  const key = `history:${before.id}`;
  if (reopened !== undefined) list.add('ZREM', key, reopened);
  if (outcomes.length === 0) return;
  // Trim by age before adding, so that a new record is kept even if its slot is older than that.
  list.add('ZREMRANGEBYSCORE', key, '-inf', before.now - keep.age);
  for (const outcome of outcomes)
    list.add('ZADD', key, historyPosition(outcome), JSON.stringify(outcome));
  list.add('ZREMRANGEBYRANK', key, 0, -keep.count - 1);
  list.add('PEXPIRE', key, keep.age);
}

import { alertCommands } from '../alerts/marks.ts';
import { attentionCommands } from '../board/attention.ts';
import type { Argument } from '../redis/script.ts';
import { wakeKey } from './claim.ts';
import { nextMember } from './indexes.ts';
import { type Definition, filedAt, type Outcome, STATES, type State } from './shapes.ts';
import { encodeDefinition, type Snapshot } from './snapshot.ts';

/** What a schedule is to become. */
export interface Write {
  before: Snapshot;
  /** `undefined` leaves the definition, and `null` removes it. */
  definition: Definition | null | undefined;
  /** `undefined` removes it. With the serial of `before`, it is left as it is. */
  state: State | undefined;
  stateText: string | undefined;
  /** When a ticker is next to look at it. */
  wakeAt: number | undefined;
  /** New entries of history. */
  outcomes: Outcome[];
  /** An entry to take out of history, as it was read. */
  reopened: string | undefined;
  keep: { count: number; age: number };
}

/** A command, the key after the prefix's base, and the other arguments. */
export type Command = [name: string, key: string, ...rest: Argument[]];

export function commandsFor(write: Write): Command[] {
  const { before, definition, state, stateText, wakeAt } = write;
  const { id } = before;
  const commands: Command[] = [];
  if (definition === null) commands.push(['HDEL', 'definitions', id]);
  else if (definition) commands.push(['HSET', 'definitions', id, encodeDefinition(definition)]);
  if (stateText === undefined) commands.push(['HDEL', 'states', id]);
  else if (stateText !== before.stateText) commands.push(['HSET', 'states', id, stateText]);

  if (before.version !== '' && (wakeAt === undefined || before.state?.rule !== state?.rule)) {
    commands.push(['ZREM', wakeKey(before.state?.rule), id]);
  }
  if (wakeAt !== undefined) commands.push(['ZADD', wakeKey(state?.rule), wakeAt, id]);

  addIndexCommands(commands, write);
  addHistoryCommands(commands, write);
  commands.push(...attentionCommands(write), ...alertCommands(write));
  return commands;
}

function addIndexCommands(commands: Command[], write: Write): void {
  const { before, definition, state } = write;
  const { id } = before;
  const moves =
    before.state?.status !== state?.status || before.state?.retiring !== state?.retiring;
  if (moves || definition !== undefined || before.damage) addSetCommands(commands, write);

  const [from, to] = [before.state?.upcoming, state?.upcoming];
  if (from === to) return;
  if (from !== undefined) commands.push(['ZREM', 'next', nextMember(from, id)]);
  if (to !== undefined) commands.push(['ZADD', 'next', 0, nextMember(to, id)]);
}

function addSetCommands(commands: Command[], { before, definition, state }: Write): void {
  const { id } = before;
  const was = stateIndexes(before.state);
  const is = stateIndexes(state);
  if (definition !== undefined) {
    was.push(...definitionIndexes(before.definition));
    is.push(...definitionIndexes(definition));
  }
  if (before.damage && !before.state) {
    const others = STATES.filter((status) => status !== state?.status);
    for (const status of others) commands.push(['ZREM', `ids:${status}`, id]);
  }
  for (const key of was) if (!is.includes(key)) commands.push(['ZREM', key, id]);
  for (const key of is) if (!was.includes(key)) commands.push(['ZADD', key, 0, id]);
}

function stateIndexes(state: State | undefined): string[] {
  if (!state?.status) return [];
  return state.retiring ? [`ids:${state.status}`, 'retiring'] : [`ids:${state.status}`];
}

function definitionIndexes(definition: Definition | null | undefined): string[] {
  const tags = definition?.tags?.map((tag) => `tag:${tag}`) ?? [];
  return definition?.source === undefined ? tags : [...tags, `source:${definition.source}`];
}

function addHistoryCommands(commands: Command[], { before, outcomes, reopened, keep }: Write) {
  const key = `history:${before.id}`;
  if (reopened !== undefined) commands.push(['ZREM', key, reopened]);
  if (outcomes.length === 0) return;
  // Trimming comes first, so that an entry is kept at least until the next, however old its slot.
  commands.push(['ZREMRANGEBYSCORE', key, '-inf', before.now - keep.age]);
  for (const outcome of outcomes) {
    commands.push(['ZADD', key, filedAt(outcome), JSON.stringify(outcome)]);
  }
  commands.push(['ZREMRANGEBYRANK', key, 0, -keep.count - 1], ['PEXPIRE', key, keep.age]);
}

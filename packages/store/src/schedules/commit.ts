import { randomUUID } from 'node:crypto';
import {
  type ChangeArguments,
  type ChangeEntries,
  changeArguments,
  type StoredChange,
} from '../board/changes.ts';
import { FORMAT, refuseNewerFormat } from '../format.ts';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { CommandList } from './command-list.ts';
import { addCommands } from './commands.ts';
import type { Write } from './write.ts';

/** Tickers poll at least this often, so only a schedule that is due sooner needs a signal. */
export const TICKER_POLL_MS = 1000;

const script = new Script<
  ChangeArguments &
    Record<'ids' | 'versions', string[]> & {
      deadlines: { position: number; at: number }[];
      commands: string[][];
      channel: string;
      supportedFormat: number;
      token?: string;
      signal?: string;
    },
  [format: string | null, conflicts: number[]]
>('schedules/commit');

export interface CommitOptions {
  /** If any write conflicts, none is applied. By default, the others are sent again without it. */
  atomic?: boolean;
  /**
   * ioredis resends a command whose reply was lost. With a receipt, the resent commit succeeds.
   * Without one, it reports a conflict with the first.
   */
  receipt?: boolean;
  /** Decides which logs get the writes' entries. By default, the shared log and the schedule's do. */
  recorder?: { entriesFor(changes: StoredChange[]): ChangeEntries };
}

/**
 * Applies each write whose schedule is unchanged since it was read, unless its `validUntil` has
 * passed. Returns which were applied.
 */
export async function commitWrites(
  connection: Connection,
  writes: Write[],
  options: CommitOptions = {},
): Promise<boolean[]> {
  // If two writes are for the same schedule, the second is based on a stale state.
  const pending = new Map<string, Write>();
  for (const write of writes)
    if (!pending.has(write.before.id)) pending.set(write.before.id, write);
  while (pending.size > 0) {
    const sent = [...pending.values()];
    const conflicts = await send(connection, sent, options);
    for (const index of conflicts) pending.delete((sent[index] as Write).before.id);
    if (conflicts.length === 0 || options.atomic) break;
  }
  if (pending.size === writes.length) return writes.map(() => true);
  return writes.map((write) => pending.get(write.before.id) === write);
}

async function send(
  connection: Connection,
  writes: Write[],
  { receipt, recorder }: CommitOptions,
): Promise<number[]> {
  const list = new CommandList();
  const deadlines: { position: number; at: number }[] = [];
  for (const [position, write] of writes.entries()) {
    addCommands(list, write);
    if (write.validUntil !== undefined) deadlines.push({ position, at: write.validUntil });
  }
  const [, [format, conflicts]] = await connection.runScript(script, {
    supportedFormat: FORMAT,
    token: receipt ? randomUUID() : undefined,
    channel: connection.keys.channel('signals'),
    signal: wakeSignal(writes),
    ids: writes.map(({ before }) => before.id),
    versions: writes.map(({ before }) => before.version),
    deadlines,
    commands: list.commands,
    ...changesOf(writes, recorder),
  });
  refuseNewerFormat(format);
  return conflicts;
}

const NO_CHANGES = changeArguments({ shared: [], bySchedule: [] });

function changesOf(writes: Write[], recorder: CommitOptions['recorder']): ChangeArguments {
  const logged = writes.filter(({ logEntry }) => logEntry);
  if (logged.length === 0) return NO_CHANGES;
  const changes = logged.map(({ logEntry }) => logEntry as StoredChange);
  const entries = recorder?.entriesFor(changes) ?? { shared: changes, bySchedule: changes };
  // The log of a removed schedule expires with its history, so that the schedule leaves no keys.
  const removed = logged.filter(({ definition }) => definition === null);
  return changeArguments(
    entries,
    new Map(removed.map(({ before, keep }) => [before.id, keep.age])),
  );
}

function wakeSignal(writes: Write[]): string | undefined {
  let at = Infinity;
  for (const { wakeAt, before } of writes) {
    if (wakeAt !== undefined && wakeAt < before.now + TICKER_POLL_MS) at = Math.min(at, wakeAt);
  }
  return at === Infinity ? undefined : JSON.stringify({ kind: 'wake', at });
}

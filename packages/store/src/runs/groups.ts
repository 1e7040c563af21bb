import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import type { Ending } from './claims.ts';
import type { StoredRun } from './run-data.ts';

export interface GroupSettings {
  createdAt: number;
  deadline?: number;
  cancelOnError?: true;
  /** It was made with a hold, so its runs ask the hold's gate. */
  hold?: true;
}

export interface StoredGroup {
  settings: GroupSettings;
  /** Why it was cancelled. */
  cancelled: string | undefined;
  /** How many of its runs have not ended. */
  open: number;
}

export interface Member {
  job: string;
  queue: string;
  dueAt: number;
  addedAt: number;
  ending?: Ending;
}

const KEEP_MS = 30 * 86_400_000;

// ARGV: id, settings or '', reason to cancel or '', the latest due time, then for each member its
// run id, its record and 'add', 'end' or 'reopen'. Every part is safe to repeat.
const script = defineScript<[settings: string | null, cancelled: string | null, open: number]>(
  'group',
  `
local group, members, open = base .. 'group:' .. ARGV[1], base .. 'group-runs:' .. ARGV[1], base .. 'group-open:' .. ARGV[1]
if ARGV[2] ~= '' then redis.call('HSETNX', group, 'settings', ARGV[2]) end
local settings = redis.call('HGET', group, 'settings')
if not settings then return { false, false, 0 } end
if ARGV[3] ~= '' then redis.call('HSETNX', group, 'cancelled', ARGV[3]) end
for at = 5, #ARGV, 3 do
  local step = ARGV[at + 2]
  if step ~= 'add' or redis.call('HEXISTS', members, ARGV[at]) == 0 then
    redis.call('HSET', members, ARGV[at], ARGV[at + 1])
    redis.call(step == 'end' and 'SREM' or 'SADD', open, ARGV[at])
  end
end
if ARGV[2] ~= '' or #ARGV > 4 then
  local ttl = math.max(redis.call('PTTL', group), math.max(ARGV[4] - now, 0) + ${KEEP_MS})
  for _, key in ipairs({ group, members, open }) do redis.call('PEXPIRE', key, string.format('%d', ttl)) end
end
return { settings, redis.call('HGET', group, 'cancelled'), redis.call('SCARD', open) }
`,
);

export interface GroupChange {
  /** Creates the group, unless it exists. */
  settings?: GroupSettings;
  cancel?: string;
  members?: [runId: string, member: Member, step: 'add' | 'end' | 'reopen'][];
}

export class Groups {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The group after the change, or nothing if there is no such group. */
  async change(id: string, change: GroupChange = {}): Promise<StoredGroup | undefined> {
    const { members = [] } = change;
    const [, [settings, cancelled, open]] = await script(this.#connection, [
      id,
      change.settings ? JSON.stringify(change.settings) : '',
      change.cancel ?? '',
      Math.max(0, ...members.map(([, member]) => member.dueAt)),
      ...members.flatMap(([runId, member, step]) => [runId, JSON.stringify(member), step]),
    ]);
    if (settings === null) return undefined;
    return { settings: JSON.parse(settings), cancelled: cancelled ?? undefined, open };
  }

  /** Counts a run that had ended among those that have not. */
  reopen(id: string, { runId, job, queue, data, enqueuedAt }: StoredRun) {
    const member = { job, queue, dueAt: data.dueAt, addedAt: enqueuedAt };
    return this.change(id, { members: [[runId, member, 'reopen']] });
  }

  async members(id: string): Promise<Map<string, Member>> {
    const key = this.#connection.keys.of(`group-runs:${id}`);
    const members = new Map<string, Member>();
    let cursor = '0';
    do {
      const [next, flat] = await this.#connection.call((client) =>
        client.hscan(key, cursor, 'COUNT', 1000),
      );
      for (let at = 0; at < flat.length; at += 2) {
        members.set(flat[at] as string, JSON.parse(flat[at + 1] as string));
      }
      cursor = next;
    } while (cursor !== '0');
    return members;
  }
}

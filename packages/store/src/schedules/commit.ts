import { randomUUID } from 'node:crypto';
import { FORMAT, refuseNewer } from '../format.ts';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { CommandList } from './command-list.ts';
import { addCommands, type Write } from './commands.ts';

/** Tickers look at least this often, so they need telling only of what is due sooner. */
export const TICKER_POLL_MS = 1000;

// ARGV: receipt, channel, signal, and as JSON: the ids, the versions that their writes were based
// on, and the commands. One conflict stops every write.
const script = defineScript<[format: string | null, conflicts: number[]]>(
  'commit',
  `
local format = redis.call('HGET', base .. 'meta', 'format')
if (tonumber(format) or 0) > ${FORMAT} then return { format, {} } end
local receipt = ARGV[1] ~= '' and base .. 'receipt:' .. ARGV[1]
if receipt and redis.call('EXISTS', receipt) == 1 then return { format, {} } end

local ids, versions, conflicts = cjson.decode(ARGV[4]), cjson.decode(ARGV[5]), {}
for from = 1, #ids, 4000 do
  local states = redis.call('HMGET', base .. 'states', unpack(ids, from, math.min(from + 3999, #ids)))
  for offset, state in ipairs(states) do
    local version = state and (string.match(state, '^{"serial":(%d+)') or '?') or ''
    if version ~= versions[from + offset - 1] then conflicts[#conflicts + 1] = from + offset - 2 end
  end
end
if #conflicts > 0 then return { format, conflicts } end

if receipt then redis.call('SET', receipt, '', 'PX', 60000) end
if not format then redis.call('HSET', base .. 'meta', 'format', ${FORMAT}) end
for _, command in ipairs(cjson.decode(ARGV[6])) do
  command[2] = base .. command[2]
  redis.call(unpack(command))
end
if ARGV[3] ~= '' then redis.pcall('PUBLISH', ARGV[2], ARGV[3]) end
return { format, conflicts }
`,
);

export interface CommitOptions {
  /** One conflict stops every write. */
  atomic?: boolean;
  /**
   * ioredis sends a command again when its reply is lost. With a receipt, the second gets the
   * first's answer, where it would otherwise seem to conflict with another process.
   */
  receipt?: boolean;
}

/** Applies each write whose schedule is as it was read. Says of each whether that was so. */
export async function commitWrites(
  connection: Connection,
  writes: Write[],
  { atomic = false, receipt = false }: CommitOptions = {},
): Promise<boolean[]> {
  // Of two writes to one schedule, the second is out of date.
  const firsts = new Map<string, Write>();
  for (const write of writes) if (!firsts.has(write.before.id)) firsts.set(write.before.id, write);
  while (firsts.size > 0) {
    const sent = [...firsts.values()];
    const conflicts = await send(connection, sent, receipt);
    for (const index of conflicts) firsts.delete((sent[index] as Write).before.id);
    if (conflicts.length === 0 || atomic) break;
  }
  if (firsts.size === writes.length) return writes.map(() => true);
  return writes.map((write) => firsts.get(write.before.id) === write);
}

async function send(connection: Connection, writes: Write[], receipt: boolean): Promise<number[]> {
  const list = new CommandList();
  for (const write of writes) addCommands(list, write);
  const [, [format, conflicts]] = await script(connection, [
    receipt ? randomUUID() : '',
    connection.keys.channel('signals'),
    wakeSignal(writes),
    JSON.stringify(writes.map(({ before }) => before.id)),
    JSON.stringify(writes.map(({ before }) => before.version)),
    JSON.stringify(list.commands),
  ]);
  refuseNewer(format);
  return conflicts;
}

function wakeSignal(writes: Write[]): string {
  let at = Infinity;
  for (const { wakeAt, before } of writes) {
    if (wakeAt !== undefined && wakeAt < before.now + TICKER_POLL_MS) at = Math.min(at, wakeAt);
  }
  return at === Infinity ? '' : JSON.stringify({ kind: 'wake', at });
}

import { randomUUID } from 'node:crypto';
import { FORMAT, refuseNewer } from '../format.ts';
import type { Connection } from '../redis/connection.ts';
import { type Argument, defineScript } from '../redis/script.ts';
import { commandsFor, type Write } from './commands.ts';

/** Tickers look at least this often, so they need telling only of what is due sooner. */
export const TICKER_POLL_MS = 1000;

// ARGV: atomic, receipt, channel, signal, then for each write its id, the version that it was based
// on, the count of its arguments, and its commands, each with its own count first.
const script = defineScript<[format: string | null, conflicts: number[]]>(
  'commit',
  `
local format = redis.call('HGET', base .. 'meta', 'format')
if (tonumber(format) or 0) > ${FORMAT} then return { format, {} } end
local receipt = ARGV[2] ~= '' and base .. 'receipt:' .. ARGV[2]
local earlier = receipt and redis.call('GET', receipt)
if earlier then return { format, cjson.decode(earlier) } end

local conflicts, starts, written, at, index = {}, {}, {}, 5, 0
while at <= #ARGV do
  local state = redis.call('HGET', base .. 'states', ARGV[at])
  local version = state and (string.match(state, '^{"serial":(%d+)') or '?') or ''
  if version == ARGV[at + 1] and not written[ARGV[at]] then
    starts[#starts + 1] = at
    written[ARGV[at]] = true
  else
    conflicts[#conflicts + 1] = index
  end
  at, index = at + 3 + ARGV[at + 2], index + 1
end
if #starts == 0 or (ARGV[1] == '1' and #conflicts > 0) then return { format, conflicts } end

if receipt then redis.call('SET', receipt, cjson.encode(conflicts), 'PX', 60000) end
if not format then redis.call('HSET', base .. 'meta', 'format', ${FORMAT}) end
for _, start in ipairs(starts) do
  local from, stop = start + 3, start + 3 + ARGV[start + 2]
  while from < stop do
    local last = from + ARGV[from]
    redis.call(ARGV[from + 1], base .. ARGV[from + 2], unpack(ARGV, from + 3, last))
    from = last + 1
  end
end
if ARGV[4] ~= '' then redis.pcall('PUBLISH', ARGV[3], ARGV[4]) end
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
  if (writes.length === 0) return [];
  const args: Argument[] = [
    Number(atomic),
    receipt ? randomUUID() : '',
    connection.keys.channel('signals'),
    wakeSignal(writes),
  ];
  for (const write of writes) {
    const sizeAt = args.push(write.before.id, write.before.version, 0) - 1;
    for (const command of commandsFor(write)) args.push(command.length, ...command);
    args[sizeAt] = args.length - sizeAt - 1;
  }
  const [, [format, conflicts]] = await script(connection, args);
  refuseNewer(format);
  const current = writes.map(() => true);
  for (const index of conflicts) current[index] = false;
  return current;
}

function wakeSignal(writes: Write[]): string {
  let at = Infinity;
  for (const { wakeAt, before } of writes) {
    if (wakeAt !== undefined && wakeAt < before.now + TICKER_POLL_MS) at = Math.min(at, wakeAt);
  }
  return at === Infinity ? '' : JSON.stringify({ kind: 'wake', at });
}

import { FORMAT, refuseNewer } from '../format.ts';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { decodeSnapshot, type Raw, type Snapshot } from './snapshot.ts';

// The lease only keeps tickers from doing the same work. The commit is what makes it safe.
const LEASE_MS = 2000;

const script = defineScript<[format: string | null, next: number | null, found: Raw[]]>(
  'claim',
  `
local format = redis.call('HGET', base .. 'meta', 'format')
if (tonumber(format) or 0) > ${FORMAT} then return { format, false, {} } end
local found, soonest = {}, false
for i = 2, #ARGV do
  local wake = base .. ARGV[i]
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', wake, '-inf', now, 'LIMIT', 0, ARGV[1])) do
    local definition = redis.call('HGET', base .. 'definitions', id)
    local state = redis.call('HGET', base .. 'states', id)
    if definition or state then
      redis.call('ZADD', wake, now + ${LEASE_MS}, id)
      found[#found + 1] = id
      found[#found + 1] = definition
      found[#found + 1] = state
    else
      redis.call('ZREM', wake, id)
    end
  end
  local at = tonumber(redis.call('ZRANGE', wake, 0, 0, 'WITHSCORES')[2])
  if at and (not soonest or at < soonest) then soonest = at end
end
return { format, soonest, found }
`,
);

export interface Claim {
  snapshots: Snapshot[];
  /** When the next schedule needs a ticker. */
  nextAt: number | undefined;
}

/** Schedules with a custom rule wait in a set of their own, for a ticker that has the rule. */
export function wakeKey(rule: string | undefined): string {
  return rule === undefined ? 'wake' : `wake:${rule}`;
}

/** Takes schedules that need a ticker now, longest waiting first. */
export async function claimDue(
  connection: Connection,
  limit: number,
  rules: readonly string[],
): Promise<Claim> {
  const sets = [undefined, ...rules].map(wakeKey);
  const [now, [format, nextAt, found]] = await script(connection, [limit, ...sets]);
  refuseNewer(format);
  const snapshots: Snapshot[] = [];
  for (let at = 0; at < found.length; at += 3) {
    snapshots.push(decodeSnapshot(found[at] as string, now, found[at + 1], found[at + 2]));
  }
  return { snapshots, nextAt: nextAt ?? undefined };
}

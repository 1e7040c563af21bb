import { randomUUID } from 'node:crypto';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { nextMember } from '../schedules/indexes.ts';
import { decode } from '../schedules/snapshot.ts';
import { SIGNS, type Sign } from './marks.ts';
import { MAX_UNSENT_ALERTS, REMEMBER_DESTINATION_MS } from './outbox.ts';
import { AlertState, type StoredAlert } from './shapes.ts';

const LEASE_MS = 10_000;
const AGAIN_MS = 1000;

// While no ticker runs nothing is committed, and so nothing is marked. The next slots then stay in
// the past, where a cursor meets each of them once.
// ARGV: token, limit, the end of the overdue part of `next`, the length of its times, destinations.
const take = defineScript<[full: number, marks: (string | null)[]]>(
  'alert-take',
  `
local due, meta = base .. 'alerts:due', base .. 'alerts:meta'
for at = 5, #ARGV do
  local destination = base .. 'alerts:to:' .. ARGV[at]
  if redis.call('EXISTS', destination) == 0 then
    redis.call('HSET', destination, 'sent', redis.call('HGET', meta, 'serial') or 0)
    redis.call('PEXPIRE', destination, ${REMEMBER_DESTINATION_MS})
  end
end
if redis.call('EXISTS', base .. 'alerts:lease') == 1 then return { 0, {} } end

local cursor = redis.call('HGET', meta, 'cursor') or ''
local overdue = redis.call('ZRANGEBYLEX', base .. 'next', '(' .. cursor, '(' .. ARGV[3], 'LIMIT', 0, ARGV[2])
for _, member in ipairs(overdue) do
  redis.call('ZADD', due, 'LT', now, 'check:' .. string.sub(member, ARGV[4] + 1))
end
if #overdue > 0 then redis.call('HSET', meta, 'cursor', overdue[#overdue]) end

local found, marks = redis.call('ZRANGEBYSCORE', due, '-inf', now, 'WITHSCORES', 'LIMIT', 0, ARGV[2]), {}
for at = 1, #found, 2 do
  marks[#marks + 1] = found[at]
  marks[#marks + 1] = found[at + 1]
  marks[#marks + 1] = redis.call('HGET', base .. 'alerts:states', string.match(found[at], ':(.*)'))
end
if #found > 0 then redis.call('SET', base .. 'alerts:lease', ARGV[1], 'PX', ${LEASE_MS}) end
return { #found == 2 * ARGV[2] and 1 or 0, marks }
`,
);

// ARGV: token, then lists with their lengths first: marks with their scores; for each schedule its
// id, version, alert state and next review; and last the alerts.
const file = defineScript<number>(
  'alert-file',
  `
if redis.call('GET', base .. 'alerts:lease') ~= ARGV[1] then return 0 end
redis.call('DEL', base .. 'alerts:lease')
local due, states, outbox = base .. 'alerts:due', base .. 'alerts:states', base .. 'alerts:outbox'
local marksEnd = 2 + ARGV[2]
for at = 3, marksEnd, 2 do
  if redis.call('ZSCORE', due, ARGV[at]) == ARGV[at + 1] then redis.call('ZREM', due, ARGV[at]) end
end
local reviewsEnd = marksEnd + 1 + ARGV[marksEnd + 1]
for at = marksEnd + 2, reviewsEnd, 4 do
  local id, state, nextAt = ARGV[at], ARGV[at + 2], tonumber(ARGV[at + 3])
  local stored = redis.call('HGET', base .. 'states', id)
  local version = stored and (string.match(stored, '^{"serial":(%d+)') or '?') or ''
  -- A commit since the read may have set a mark that is removed here.
  if version ~= ARGV[at + 1] then nextAt = now + ${AGAIN_MS} end
  redis.call('ZREM', due, 'check:' .. id, 'open:' .. id)
  if state == '' then
    redis.call('HDEL', states, id)
    if nextAt then redis.call('ZADD', due, nextAt, 'check:' .. id) end
  else
    redis.call('HSET', states, id, state)
    redis.call('ZADD', due, nextAt or '+inf', 'open:' .. id)
  end
end
for at = reviewsEnd + 1, #ARGV do
  local serial = redis.call('HINCRBY', base .. 'alerts:meta', 'serial', 1)
  redis.call('ZADD', outbox, serial, serial .. ARGV[at])
end
redis.call('ZREMRANGEBYRANK', outbox, 0, -${MAX_UNSENT_ALERTS + 1})
return 1
`,
);

/** A schedule that needs a review. */
export interface Marked {
  id: string;
  state: AlertState | undefined;
  /** When each of these last happened, if it has since the last review. */
  signs: Partial<Record<Sign, number>>;
}

export interface Reviewed {
  id: string;
  /** That of the snapshot which was reviewed. */
  version: string;
  state: AlertState | undefined;
  /** When time alone could change the verdict. */
  nextAt: number | undefined;
  alerts: StoredAlert[];
}

export interface ReviewQuery {
  limit: number;
  /** Schedules whose next slot is older than this are reviewed too. */
  overdueBefore: number;
  /** These get every alert from now on. */
  destinations: string[];
}

/** One process at a time holds a batch. If it dies, the marks are still there for the next. */
export async function takeReviews(connection: Connection, query: ReviewQuery) {
  const token = randomUUID();
  const bound = nextMember(Math.floor(query.overdueBefore), '');
  const args = [token, query.limit, bound, bound.length, ...query.destinations];
  const [, [full, flat]] = await take(connection, args);
  const marked = new Map<string, Marked>();
  const marks: string[] = [];
  for (let at = 0; at < flat.length; at += 3) {
    const [member, score, stored] = flat.slice(at, at + 3) as [string, string, string | null];
    const id = member.slice(member.indexOf(':') + 1);
    const state = stored ? decode(AlertState, stored, 'alert').value : undefined;
    const one: Marked = marked.get(id) ?? { id, state, signs: {} };
    const sign = SIGNS.find((name) => member.startsWith(`${name}:`));
    if (sign) one.signs[sign] = Number(score);
    marked.set(id, one);
    marks.push(member, score);
  }

  return {
    marked: [...marked.values()],
    more: full === 1,
    /** False if this took so long that the batch has passed to another process. */
    async file(reviews: Reviewed[]): Promise<boolean> {
      const verdicts = reviews.flatMap(({ id, version, state, nextAt = '' }) => [
        ...[id, version],
        ...[state ? JSON.stringify(state) : '', nextAt],
      ]);
      const alerts = reviews.flatMap(({ alerts }) => alerts.map((one) => JSON.stringify(one)));
      const lists = [marks.length, ...marks, verdicts.length, ...verdicts, ...alerts];
      return (await file(connection, [token, ...lists]))[1] === 1;
    },
  };
}

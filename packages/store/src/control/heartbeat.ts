import { randomUUID } from 'node:crypto';
import type { ParsedLimits } from '@duly/job';
import { FORMAT, refuseNewer } from '../format.ts';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';

/** What a worker says of itself at each heartbeat. */
export interface WorkerReport {
  id: string;
  host: string;
  pid: number;
  startedAt: number;
  beatAt: number;
  state: 'running' | 'halted' | 'stopping';
  jobs: string[];
  queues: string[];
  concurrency: number;
  running: number;
  ticker: boolean;
  /** How far its clock is ahead of Redis's. */
  skew: number;
  /** The barrier that it has seen, and for which it has no run under way. */
  quietFor?: string;
}

/** Limits by `queue:NAME`, and the limit over everything by `all`. */
export type StoredLimits = Record<string, ParsedLimits>;

/** What a worker learns at each heartbeat. */
export interface Pulse {
  /** Changes when Redis has lost its data, or has gone back to an earlier copy. */
  epoch: string;
  /** How many heartbeats Redis has had, from all workers. */
  beats: number;
  /** Redis still knew this worker. */
  known: boolean;
  /** Workers whose leases have run out. */
  dead: string[];
  limits: StoredLimits;
  /** Set while a critical run wants everything else to stop. */
  barrier: string | undefined;
  cancels: { runId: string; reason: string }[];
  /** Some declared schedules wait to be removed. */
  retiring: boolean;
  /** Some gate has a timer or a woken run to see to. */
  gated: boolean;
}

type Reply = [
  string,
  string,
  number,
  number,
  string[],
  string[],
  string | null,
  string[],
  number,
  number,
];

const script = defineScript<Reply>(
  'heartbeat',
  `
local meta = base .. 'meta'
local format = redis.call('HGET', meta, 'format')
if (tonumber(format) or 0) > ${FORMAT} then return { format } end
-- A delete comes first because a full Redis then lets the rest through: a lease must not lapse.
redis.call('ZREMRANGEBYSCORE', base .. 'cancels', '-inf', now)
if not format then redis.call('HSET', meta, 'format', ${FORMAT}) end
redis.call('HSETNX', meta, 'epoch', ARGV[4])
-- The count of heartbeats goes back only with the data, as after a crash or a failover.
local beats = redis.call('HINCRBY', meta, 'beats', 1)
if beats <= tonumber(ARGV[6]) and redis.call('HGET', meta, 'epoch') == ARGV[5] then
  redis.call('HSET', meta, 'epoch', ARGV[4])
end
local known = 1 - redis.call('HSET', base .. 'workers', ARGV[1], ARGV[2])
redis.call('SET', base .. 'lease:' .. ARGV[1], '', 'PX', ARGV[3])
local dead = {}
for _, id in ipairs(redis.call('HKEYS', base .. 'workers')) do
  if redis.call('EXISTS', base .. 'lease:' .. id) == 0 then dead[#dead + 1] = id end
end
return {
  format,
  redis.call('HGET', meta, 'epoch'),
  beats,
  known,
  dead,
  redis.call('HGETALL', base .. 'limits'),
  redis.call('GET', base .. 'barrier'),
  redis.call('ZRANGE', base .. 'cancels', 0, 999),
  redis.call('EXISTS', base .. 'retiring'),
  redis.call('EXISTS', base .. 'gate-timers', base .. 'granted'),
}
`,
);

export async function heartbeat(
  connection: Connection,
  report: WorkerReport,
  leaseMs: number,
  last: Pulse | undefined,
): Promise<Pulse> {
  const args = [report.id, JSON.stringify(report), leaseMs, randomUUID()];
  args.push(last?.epoch ?? '', last?.beats ?? 0);
  const [, reply] = await script(connection, args);
  const [format, epoch, beats, known, dead, flatLimits, barrier, cancels, retiring, gated] = reply;
  refuseNewer(format);
  connection.hasHeartbeat = true;
  const limits: StoredLimits = {};
  for (let at = 0; at < flatLimits.length; at += 2) {
    limits[flatLimits[at] as string] = JSON.parse(flatLimits[at + 1] as string);
  }
  return {
    epoch,
    beats,
    known: known === 1,
    dead,
    limits,
    barrier: barrier ?? undefined,
    cancels: cancels.map((cancel) => JSON.parse(cancel)),
    retiring: retiring > 0,
    gated: gated > 0,
  };
}

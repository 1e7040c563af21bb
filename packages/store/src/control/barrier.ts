import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';

// A barrier is its worker's id, a space, and text that tells it from that worker's others.
const script = defineScript<string | null>(
  'barrier',
  `
local key = base .. 'barrier'
local barrier = redis.call('GET', key)
local orphan = barrier and redis.call('EXISTS', base .. 'lease:' .. string.match(barrier, '^%S*')) == 0
if orphan or (barrier == ARGV[2] and ARGV[1] == 'lower') then
  redis.call('DEL', key)
  barrier = false
end
if barrier or ARGV[1] ~= 'raise' then return barrier end
redis.call('SET', key, ARGV[2])
return ARGV[2]
`,
);

/** Raises the barrier if there is none, or lowers this one. Either lowers a dead worker's. */
export async function moveBarrier(
  connection: Connection,
  step: 'raise' | 'lower',
  barrier: string,
): Promise<string | undefined> {
  return (await script(connection, [step, barrier]))[1] ?? undefined;
}

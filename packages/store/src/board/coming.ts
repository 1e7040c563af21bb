import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { nextMember, readNextMember } from '../schedules/indexes.ts';

// ARGV: the size of the sample, then the bounds between steps.
const script = defineScript<[before: number[], sample: string[]]>(
  'coming',
  `
local key, before, sample = base .. 'next', {}, {}
for at = 2, #ARGV do before[at - 1] = redis.call('ZLEXCOUNT', key, '-', '(' .. ARGV[at]) end
local total = before[#before]
local size = math.min(total, tonumber(ARGV[1]))
for at = 1, size do
  local rank = math.floor((at - 0.5) * total / size)
  sample[at] = redis.call('ZRANGE', key, rank, rank)[1]
end
return { before, sample }
`,
);

/**
 * How many schedules have their next slot between each two `bounds`, and an evenly spread sample
 * of the `total` whose next slot is before the last bound.
 */
export async function readComing(connection: Connection, bounds: number[], sampleSize: number) {
  const members = bounds.map((at) => nextMember(at, ''));
  const [, [before, sample]] = await script(connection, [sampleSize, ...members]);
  return {
    counts: before.slice(1).map((count, at) => count - (before[at] as number)),
    total: before.at(-1) ?? 0,
    sample: sample.map(readNextMember),
  };
}

import type { Connection } from '../redis/connection.ts';
import { type Argument, defineScript } from '../redis/script.ts';

/** Each span is kept as a row of buckets of its own, so that reading it costs the same always. */
export const SPANS = {
  hour: { width: 60_000, buckets: 60 },
  day: { width: 1_800_000, buckets: 48 },
} as const;
export type Span = keyof typeof SPANS;

export type Counts = Record<string, number>;

// ARGV: for each count, its bucket, its field, the count and how long the bucket is kept.
const add = defineScript<void>(
  'tally',
  `
for at = 1, #ARGV, 4 do
  local key = base .. 'tally:' .. ARGV[at]
  redis.call('HINCRBY', key, ARGV[at + 1], ARGV[at + 2])
  redis.call('PEXPIRE', key, ARGV[at + 3])
end
`,
);

const read = defineScript<string[][]>(
  'tallies',
  `
local newest, buckets = math.floor(now / ARGV[2]), {}
for bucket = newest - ARGV[3] + 1, newest do
  buckets[#buckets + 1] = redis.call('HGETALL', base .. 'tally:' .. ARGV[1] .. ':' .. bucket)
end
return buckets
`,
);

/** Adds counts, each to the buckets that hold its instant. */
export async function addTallies(connection: Connection, counts: Map<number, Counts>) {
  const args: Argument[] = [];
  for (const [span, { width, buckets }] of Object.entries(SPANS)) {
    for (const [at, fields] of counts) {
      for (const [field, count] of Object.entries(fields)) {
        args.push(`${span}:${Math.floor(at / width)}`, field, count, width * (buckets + 1));
      }
    }
  }
  await add(connection, args);
}

/** A span's buckets, oldest first. The last one is still filling. */
export async function readTallies(connection: Connection, span: Span) {
  const { width, buckets } = SPANS[span];
  const [now, rows] = await read(connection, [span, width, buckets]);
  const first = Math.floor(now / width) - buckets + 1;
  return rows.map((flat, index) => {
    const counts: Counts = {};
    for (let at = 0; at < flat.length; at += 2) counts[flat[at] as string] = Number(flat[at + 1]);
    return { at: (first + index) * width, counts };
  });
}

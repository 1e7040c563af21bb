// Duly and plain BullMQ take turns at the same work on the same Redis. Compare the ratios: the
// figures themselves follow the machine.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Result, WORK } from './measured/beside.ts';
import { latenessPlot } from './plot.ts';
import { benchRedis, bundle, resultOf, start } from './programs.ts';
import { figure, machine, printTable, spread } from './table.ts';
import { quantile } from './tally.ts';

type Name = keyof typeof WORK;

const { values: flags } = parseArgs({
  options: {
    /** A hundredth of the work, once: only to see that it runs. */
    tiny: { type: 'boolean' },
    rounds: { type: 'string' },
    only: { type: 'string' },
    plot: { type: 'string' },
  },
});
const SIZES: Record<Name, number> = {
  herd: 10_000,
  scheduled: 100,
  delayed: 100,
  bulk: 50_000,
  register: 10_000,
};
const SIDES = ['Duly', 'BullMQ'] as const;
const TITLES = {
  herd: 'Schedules due in one second',
  scheduled: 'One slot at a time',
  delayed: 'One delayed run at a time',
};
const ROWS = [
  ['herd', 'schedules due in one second: p99 lateness, ms', 'at most 0.4'],
  ['warm', 'a second such herd, in the same worker', 'at most 0.4'],
  ['scheduled', 'one slot at a time: p99 lateness, ms', 'at most 0.3'],
  ['delayed', 'one delayed run at a time: p99 lateness, ms', 'at most 0.3'],
  ['enqueue', 'one-off runs enqueued in bulk, a second', 'at least 0.85'],
  ['drain', 'those runs drained, a second', 'at least 0.85'],
  ['register', 'schedules registered, a second', 'at least 5'],
  ['memory', 'Redis memory for an idle schedule, bytes', 'at most 0.5'],
] as const;

const names = (flags.only?.split(',') ?? Object.keys(SIZES)) as Name[];
const rounds = Number(flags.rounds ?? (flags.tiny ? 1 : 5));
const program = await bundle(new URL('measured/main.ts', import.meta.url));
const redis = await benchRedis();
const results: (Result & { name: Name; side: string })[] = [];
try {
  for (let round = 0; round < rounds; round++) {
    for (const name of names) {
      const size = flags.tiny ? Math.max(SIZES[name] / 100, 3) : SIZES[name];
      for (const side of round % 2 === 0 ? SIDES : SIDES.toReversed()) {
        results.push({
          name,
          side,
          ...(await resultOf<Result>(start(program, [name, side, size, redis.url]))),
        });
      }
    }
    console.error(`Round ${round + 1} of ${rounds} is done.`);
  }
} finally {
  await redis.stop();
}

const valuesOf = (key: string, side: string) =>
  results.flatMap((result) => (result.side === side ? (result.figures[key] ?? []) : []));
const median = (key: string, side: string) => quantile(valuesOf(key, side), 0.5);
const measured = (key: string) => valuesOf(key, 'Duly').length > 0;

console.log(`${machine()}; Redis from ${redis.description}. Medians of ${rounds} rounds.\n`);
printTable(
  ['work', ...SIDES, 'ratio', 'target'],
  ROWS.filter(([key]) => measured(key)).map(([key, words, target]) => [
    words,
    ...SIDES.map((side) => spread(valuesOf(key, side))),
    figure(median(key, 'Duly') / median(key, 'BullMQ')),
    target,
  ]),
);
printTable(
  ['for each item, Duly / BullMQ', 'Node CPU, µs', 'Redis CPU, µs', 'scripts', 'commands'],
  ['herd', 'warm', 'enqueue', 'drain', 'register']
    .filter(measured)
    .map((key) => [
      key,
      ...['cpu', 'redisCpu', 'scripts', 'commands'].map((cost) =>
        SIDES.map((side) => figure(median(`${key}.${cost}`, side))).join(' / '),
      ),
    ]),
);

if (flags.plot) {
  const latenessOf = (name: string, side: string) =>
    results.flatMap((result) =>
      result.name === name && result.side === side ? (result.lateness ?? []) : [],
    );
  const panels = Object.entries(TITLES).map(([name, title]) => ({
    title,
    lateness: Object.fromEntries(SIDES.map((side) => [side, latenessOf(name, side)])),
  }));
  writeFileSync(flags.plot, latenessPlot(panels));
}

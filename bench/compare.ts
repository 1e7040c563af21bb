// `pnpm bench`: runs the same workloads on Duly and on plain BullMQ in turn, on the same Redis.
// Compare the ratios, because the absolute figures depend on the machine.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Result, WORKLOADS } from './measured/workloads.ts';
import { latenessPlot } from './plot.ts';
import { bundle, resultOf, start, startBenchRedis } from './processes.ts';
import { quantile } from './quantile.ts';
import { formatNumber, formatRange, machine, printTable } from './table.ts';

type Name = keyof typeof WORKLOADS;

const { values: flags } = parseArgs({
  options: {
    /** Runs a hundredth of each workload once, to check that the benchmark works. */
    tiny: { type: 'boolean' },
    rounds: { type: 'string' },
    only: { type: 'string' },
    plot: { type: 'string' },
  },
});
const SIZES: Record<Name, number> = {
  burst: 10_000,
  scheduled: 100,
  delayed: 100,
  bulk: 50_000,
  register: 10_000,
};
const DRIVERS = ['Duly', 'BullMQ'] as const;
const TITLES = {
  burst: 'Schedules due in one second',
  scheduled: 'One slot at a time',
  delayed: 'One delayed run at a time',
};
const ROWS = [
  ['burst', 'a burst of schedules due in the same second: p99 lateness, ms', 'at most 0.4'],
  ['warm', 'a second burst in the same worker', 'at most 0.4'],
  ['scheduled', 'one slot at a time: p99 lateness, ms', 'at most 0.3'],
  ['delayed', 'one delayed run at a time: p99 lateness, ms', 'at most 0.3'],
  ['enqueue', 'enqueueing one-off runs in bulk: runs a second', 'at least 0.85'],
  ['drain', 'draining those runs: runs a second', 'at least 0.85'],
  ['register', 'registering schedules: schedules a second', 'at least 5'],
  ['memory', 'Redis memory for an idle schedule, bytes', 'at most 0.5'],
] as const;

const names = (flags.only?.split(',') ?? Object.keys(SIZES)) as Name[];
const rounds = Number(flags.rounds ?? (flags.tiny ? 1 : 5));
const program = await bundle(new URL('measured/main.ts', import.meta.url));
const redis = await startBenchRedis();
const results: (Result & { name: Name; driver: string })[] = [];
try {
  for (let round = 0; round < rounds; round++) {
    for (const name of names) {
      const size = flags.tiny ? Math.max(SIZES[name] / 100, 3) : SIZES[name];
      for (const driver of round % 2 === 0 ? DRIVERS : DRIVERS.toReversed()) {
        results.push({
          name,
          driver,
          ...(await resultOf<Result>(start(program, [name, driver, size, redis.url]))),
        });
      }
    }
    console.error(`Round ${round + 1} of ${rounds} is done.`);
  }
} finally {
  await redis.stop();
}

const valuesOf = (key: string, driver: string) =>
  results.flatMap((result) => (result.driver === driver ? (result.figures[key] ?? []) : []));
const median = (key: string, driver: string) => quantile(valuesOf(key, driver), 0.5);
const measured = (key: string) => valuesOf(key, 'Duly').length > 0;

console.log(`${machine()}; Redis from ${redis.description}. Medians of ${rounds} rounds.\n`);
printTable(
  ['workload', ...DRIVERS, 'ratio', 'target'],
  ROWS.filter(([key]) => measured(key)).map(([key, label, target]) => [
    label,
    ...DRIVERS.map((driver) => formatRange(valuesOf(key, driver))),
    formatNumber(median(key, 'Duly') / median(key, 'BullMQ')),
    target,
  ]),
);
printTable(
  ['for each item, Duly / BullMQ', 'Node CPU, µs', 'Redis CPU, µs', 'scripts', 'commands'],
  ['burst', 'warm', 'enqueue', 'drain', 'register']
    .filter(measured)
    .map((key) => [
      key,
      ...['cpu', 'redisCpu', 'scripts', 'commands'].map((cost) =>
        DRIVERS.map((driver) => formatNumber(median(`${key}.${cost}`, driver))).join(' / '),
      ),
    ]),
);

if (flags.plot) {
  const latenessOf = (name: string, driver: string) =>
    results.flatMap((result) =>
      result.name === name && result.driver === driver ? (result.lateness ?? []) : [],
    );
  const panels = Object.entries(TITLES).map(([name, title]) => ({
    title,
    lateness: Object.fromEntries(DRIVERS.map((driver) => [driver, latenessOf(name, driver)])),
  }));
  writeFileSync(flags.plot, latenessPlot(panels));
}

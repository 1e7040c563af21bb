// `pnpm bench`: runs the same workloads on Duly and on plain BullMQ in turn, on the same Redis.
// Compare the ratios, because the absolute figures depend on the machine.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Result } from './measured/result.ts';
import { latenessPlot } from './plot.ts';
import { bundle, resultOf, start, startBenchRedis } from './processes.ts';
import { type Measurement, printReport } from './report.ts';
import { SIDES, type SideName } from './sides.ts';
import { machine } from './table.ts';
import { WORKLOADS, type WorkloadName } from './workloads.ts';

const { values: flags } = parseArgs({
  options: {
    /** Runs a hundredth of each workload once, to check that the benchmark works. */
    tiny: { type: 'boolean' },
    rounds: { type: 'string' },
    /** The workloads to run, such as `drain,keyed`. */
    only: { type: 'string' },
    /** The sides to run, such as `duly`. */
    sides: { type: 'string' },
    plot: { type: 'string' },
  },
});
const TITLES = {
  burst: 'Schedules due in one second',
  scheduled: 'One slot at a time',
  delayed: 'One delayed run at a time',
};

/** Parses a flag's comma-separated names, in upper or lower case. */
function parseNames<Name extends string>(flag: 'only' | 'sides', known: Name[]) {
  const names = flags[flag]?.split(',').map((given) => {
    const name = known.find((one) => one.toLowerCase() === given.toLowerCase());
    if (name) return name;
    throw new Error(`--${flag} does not take "${given}". Choose from ${known.join(', ')}.`);
  });
  return names && [...new Set(names)];
}

const allSides = Object.keys(SIDES) as SideName[];
const allNames = Object.keys(WORKLOADS) as WorkloadName[];
const sides = parseNames('sides', allSides) ?? allSides;
const names = parseNames('only', allNames) ?? allNames;
const rounds = Number(flags.rounds ?? (flags.tiny ? 1 : 5));
const program = await bundle(new URL('measured/main.ts', import.meta.url));
const redis = await startBenchRedis();
const measurements: Measurement[] = [];
try {
  for (let round = 0; round < rounds; round++) {
    for (const name of names) {
      const size = flags.tiny ? Math.max(WORKLOADS[name].size / 100, 3) : WORKLOADS[name].size;
      for (const side of round % 2 === 0 ? sides : sides.toReversed()) {
        const result = await resultOf<Result>(start(program, [name, side, size, redis.url]));
        measurements.push({ name, side, ...result });
      }
    }
    console.error(`Round ${round + 1} of ${rounds} is done.`);
  }
} finally {
  await redis.stop();
}

console.log(`${machine()}; Redis from ${redis.description}. Medians of ${rounds} rounds.\n`);
printReport(measurements, sides);

if (flags.plot) {
  const latenessOf = (name: string, side: SideName) =>
    measurements.flatMap((one) =>
      one.name === name && one.side === side ? (one.lateness ?? []) : [],
    );
  const panels = Object.entries(TITLES).map(([name, title]) => ({
    title,
    lateness: Object.fromEntries(sides.map((side) => [side, latenessOf(name, side)])),
  }));
  writeFileSync(flags.plot, latenessPlot(panels));
}

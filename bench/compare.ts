// `pnpm bench`: runs the same workloads on Duly and on plain BullMQ in turn, on the same Redis.
// Compare the ratios, because the absolute figures depend on the machine.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Task } from './measured/main.ts';
import type { Result } from './measured/result.ts';
import { installPeers } from './peer-packages.ts';
import { latenessPlot } from './plot.ts';
import { startBenchPostgres } from './postgres.ts';
import { bundle, resultOf, start, startBenchRedis } from './processes.ts';
import { type Measurement, printReport } from './report.ts';
import { SIDES, type SideName } from './sides.ts';
import { machine } from './table.ts';
import { WORKLOADS, type Workload, type WorkloadName } from './workloads.ts';

const { values: flags } = parseArgs({
  options: {
    /** Runs a hundredth of each workload once, to check that the benchmark works. */
    tiny: { type: 'boolean' },
    rounds: { type: 'string' },
    /** The workloads to run, such as `drain,keyed`. */
    only: { type: 'string' },
    /** The sides to run, such as `duly`. */
    sides: { type: 'string' },
    /** Adds graphile-worker and GroupMQ to the sides. graphile-worker needs PostgreSQL. */
    peers: { type: 'boolean' },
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
const workloadOf = (name: WorkloadName): Workload => WORKLOADS[name];
const isPeer = (side: SideName) => SIDES[side].peer === true;
const chosen = parseNames('sides', allSides) ?? allSides.filter((side) => !isPeer(side));
const sides = allSides.filter((side) => chosen.includes(side) || (flags.peers && isPeer(side)));
const names =
  parseNames('only', allNames) ??
  allNames.filter((name) => !workloadOf(name).forPeers || sides.some(isPeer));
const rounds = Number(flags.rounds ?? (flags.tiny ? 1 : 5));
const program = await bundle(new URL('measured/main.ts', import.meta.url));
const postgres = sides.some((side) => SIDES[side].postgres)
  ? await startBenchPostgres()
  : undefined;
const peers = sides.some(isPeer) ? installPeers() : undefined;
const redis = await startBenchRedis();
const measurements: Measurement[] = [];
try {
  for (let round = 0; round < rounds; round++) {
    for (const name of names) {
      const { procedure, size: fullSize } = workloadOf(name);
      const size = flags.tiny ? Math.max(fullSize / 100, 3) : fullSize;
      const able = sides.filter((side) => SIDES[side].procedures?.includes(procedure) ?? true);
      for (const side of round % 2 === 0 ? able : able.toReversed()) {
        const task: Task = { name, side, size, redis: redis.url, postgres: postgres?.url, peers };
        const result = await resultOf<Result>(start(program, [JSON.stringify(task)]));
        measurements.push({ name, side, ...result });
      }
    }
    console.error(`Round ${round + 1} of ${rounds} is done.`);
  }
} finally {
  await Promise.all([redis.stop(), postgres?.stop()]);
}

const setup = [machine(), `Redis from ${redis.description}`, postgres?.description];
console.log(`${setup.filter(Boolean).join('; ')}. Medians of ${rounds} rounds.\n`);
printReport(measurements, sides);

if (flags.plot) {
  const latenessOf = (name: string, side: SideName) =>
    measurements.flatMap((one) =>
      one.name === name && one.side === side ? (one.lateness ?? []) : [],
    );
  const panels = Object.entries(TITLES).map(([name, title]) => ({
    title,
    lateness: Object.fromEntries(
      sides.filter((side) => !isPeer(side)).map((side) => [side, latenessOf(name, side)]),
    ),
  }));
  writeFileSync(flags.plot, latenessPlot(panels));
}

import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Bench, type Drained, drain, runsOf } from './drain.ts';
import { keyOf } from './limit-tracker.ts';
import { SLOW_CALL_MS } from './meter.ts';
import { formatNumber, printTable } from './table.ts';
import { withWorkers } from './workers.ts';

const LARGE_BYTES = 900_000;

const count = (value: number) => value.toLocaleString('en');
const formatCall = (ms: number) => (ms > 0 ? formatNumber(ms) : `under ${SLOW_CALL_MS}`);

function costRow(label: string, runs: number, drained: Drained): string[] {
  const { seconds, workerCpu, redisCpu, commands, longestEnqueueing, longestDraining } = drained;
  return [
    `${count(runs)} ${label}`,
    formatNumber(seconds),
    ...[seconds, workerCpu, redisCpu].map((total) => formatNumber((total * 1e6) / runs)),
    formatNumber(commands / runs),
    ...[longestEnqueueing, longestDraining].map(formatCall),
  ];
}

async function drainAlone(bench: Bench, label: string, runs: ReturnType<typeof runsOf>) {
  await bench.meter.redis.flushall();
  const drained = await withWorkers(bench.url, 1, (worker) => drain(bench, worker, runs));
  return costRow(label, runs.length, drained);
}

/**
 * Measures a worker while `waiting` runs of another job wait for a full limit. The run that fills
 * the limit is there even when none wait, so that the worker has the same free capacity.
 */
async function besideWaitingRuns(bench: Bench, waiting: number, size: number, windowMs: number) {
  const { meter, producer } = bench;
  await meter.redis.flushall();
  return withWorkers(bench.url, 1, async (worker) => {
    await producer.enqueueMany(runsOf('blocked', 1));
    await worker.until(({ started }) => started === 1);
    const longestHolding = await meter.longestCall(async () => {
      if (waiting > 0) await producer.enqueueMany(runsOf('blocked', waiting));
      await worker.until(({ held }) => held >= waiting);
    });

    // Holding the runs warms a worker up, so the worker that held none needs a warm-up too.
    await drain(bench, worker, [...runsOf('work', size / 2), ...runsOf('keyed', size / 2, keyOf)]);
    const beside = `with ${waiting > 0 ? count(waiting) : 'none'} waiting`;
    const costs = [
      costRow(`runs, ${beside}`, size, await drain(bench, worker, runsOf('work', size))),
      costRow(
        `runs under a keyed limit, ${beside}`,
        size,
        await drain(bench, worker, runsOf('keyed', size, keyOf)),
      ),
    ];

    // V8 shrinks a process's heap about ten seconds after it goes idle.
    await sleep(2 * windowMs);
    await meter.resetSlowLog();
    const before = await worker.usage();
    const { commands, seconds } = await meter.measure(() => sleep(windowMs));
    const cpu = (await worker.usage()).cpu - before.cpu;
    const idle = [
      count(waiting),
      ...[(100 * cpu) / seconds, commands / seconds].map(formatNumber),
      formatCall(await meter.longestLoggedCall()),
      waiting > 0 ? formatCall(longestHolding) : '–',
    ];
    return { costs, idle };
  });
}

/** Prints what a run costs in a long queue, among tenants, beside runs that wait for a limit, and when large. */
export async function printRunCosts(bench: Bench, tiny: boolean): Promise<void> {
  const scaled = (size: number) => (tiny ? size / 100 : size);
  const costs: string[][] = [];
  const idle: string[][] = [];
  for (const size of [50_000, 500_000])
    costs.push(await drainAlone(bench, 'runs', runsOf('work', scaled(size))));
  for (const tenants of [1000, 100_000]) {
    const runs = runsOf('work', scaled(200_000)).map((run, index) => ({
      ...run,
      tenant: `tenant-${index % scaled(tenants)}`,
    }));
    costs.push(await drainAlone(bench, `runs of ${count(scaled(tenants))} tenants`, runs));
  }
  for (const waiting of [0, 100_000]) {
    const rows = await besideWaitingRuns(
      bench,
      scaled(waiting),
      scaled(20_000),
      tiny ? 200 : 10_000,
    );
    costs.push(...rows.costs);
    idle.push(rows.idle);
  }
  const large = runsOf('echo', scaled(200), () => randomBytes(LARGE_BYTES / 2).toString('hex'));
  costs.push(await drainAlone(bench, 'runs with inputs and results of 900 kB', large));

  printTable(
    [
      'one worker drains',
      'seconds',
      'time a run, µs',
      "worker's CPU a run, µs",
      'Redis CPU a run, µs',
      'Redis commands a run',
      'longest Redis call while enqueueing, ms',
      'while draining, ms',
    ],
    costs,
  );
  printTable(
    [
      'runs waiting for a full limit',
      "idle worker's CPU, % of a core",
      'Redis commands a second',
      'longest Redis call while idle, ms',
      'while the runs were enqueued and held, ms',
    ],
    idle,
  );
}

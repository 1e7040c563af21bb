// `pnpm bench:growth [COUNT...]`: measures how each cost changes with the number of schedules.
import { setTimeout as sleep } from 'node:timers/promises';
import { createProducer } from 'duly';
import { startBoard } from 'duly/board';
import { Meter } from './meter.ts';
import { startBenchRedis } from './processes.ts';
import { quantile } from './quantile.ts';
import { formatNumber, machine, printTable } from './table.ts';
import { withWorkers } from './workers.ts';

const tiny = process.argv.includes('--tiny');
const given = process.argv.slice(2).map(Number).filter(Boolean);
const sizes = tiny ? [100] : given.length > 0 ? given : [1000, 100_000, 1_000_000];
const MAX_SET_MANY = 10_000;
const WINDOW_MS = tiny ? 300 : 10_000;

const redis = await startBenchRedis();
const meter = new Meter(redis.url);
const producer = createProducer({ redis: redis.url, logger: false });
const board = await startBoard({ redis: redis.url, port: 0, logger: false });

async function medianMs(read: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < (tiny ? 1 : 60); round++)
    times.push((await meter.measure(read)).seconds);
  return quantile(times, 0.5) * 1000;
}

async function page(path: string): Promise<void> {
  const response = await fetch(`${board.url}/page-data/${path}`);
  if (!response.ok)
    throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
  await response.arrayBuffer();
}

async function measure(size: number): Promise<Record<string, number>> {
  await meter.redis.flushall();
  const sync = (when: (index: number) => string) => {
    const list = Array.from({ length: size }, (_, index) => ({
      id: `report-${index}`,
      job: 'work',
      queue: 'default',
      when: when(index),
      tags: ['all'],
    }));
    return producer.schedules.sync(list, { source: 'bench' });
  };
  const hour = (new Date().getUTCHours() + 12) % 24;
  const row: Record<string, number> = {};
  const startedAt = performance.now();
  row['sync: longest Redis call, ms'] = await meter.longestCall(() =>
    sync((index) => `${index % 60} ${hour} * * *`),
  );
  row['sync: seconds'] = (performance.now() - startedAt) / 1000;

  await withWorkers(redis.url, 1, async (worker) => {
    // V8 shrinks a new process's heap once, about ten seconds after its start.
    await sleep(2 * WINDOW_MS);
    const before = await worker.usage();
    const { commands, seconds } = await meter.measure(() => sleep(WINDOW_MS));
    row['idle worker: CPU, % of a core'] =
      (100 * ((await worker.usage()).cpu - before.cpu)) / seconds;
    row['idle worker: Redis commands a second'] = commands / seconds;
    row['idle worker: heap, MB'] = (await worker.usage('collect')).heap / 1e6;
  });
  row['list, 100 by id, ms'] = await medianMs(() => producer.schedules.list());
  row['list, 100 by next run, ms'] = await medianMs(() =>
    producer.schedules.list({ sort: 'nextRunAt' }),
  );
  row["board's overview, ms"] = await medianMs(() => page('overview'));
  row["board's list of schedules, ms"] = await medianMs(() => page('schedules'));
  row["board's search, one step, ms"] = await medianMs(() => page('schedules?text=nothing'));
  // The timeline is measured once, because later requests would be answered from its cache.
  row["board's timeline, once, ms"] = (await meter.measure(() => page('timeline'))).seconds * 1000;
  row['pause by tag: longest Redis call, ms'] = await meter.longestCall(() =>
    producer.schedules.pause({ tag: 'all' }),
  );
  await producer.schedules.resume({ tag: 'all' });

  await sync(() => `every ${WINDOW_MS / 2}ms`);
  await sleep(WINDOW_MS);
  row['catching up: longest Redis call, ms'] = await meter.longestCall(() =>
    withWorkers(redis.url, 1, async (worker) => {
      await Promise.all([sleep(WINDOW_MS), worker.untilSucceeded(Math.min(size, 1000))]);
    }),
  );
  const many = Array.from({ length: Math.min(size, MAX_SET_MANY) }, (_, index) => ({
    id: `more-${index}`,
    job: 'work',
    when: `${index % 60} ${hour} * * *`,
  }));
  row['setMany, up to 10,000: its Redis call, ms'] = await meter.longestCall(() =>
    producer.schedules.setMany(many),
  );
  return row;
}

try {
  const columns: Record<string, number>[] = [];
  for (const size of sizes) columns.push(await measure(size));
  console.log(`${machine()}; Redis from ${redis.description}.\n`);
  printTable(
    ['schedules', ...sizes.map((size) => size.toLocaleString('en'))],
    Object.keys(columns[0] ?? {}).map((key) => [
      key,
      ...columns.map((column) => formatNumber(column[key] ?? Number.NaN)),
    ]),
  );
} finally {
  await Promise.all([board.stop(), producer.close()]);
  meter.redis.disconnect();
  await redis.stop();
}

// `pnpm bench:board [SIZE...]`: how long the reads behind the pages take, by the number of schedules.
import { cpus } from 'node:os';
import { startRedis } from '@duly/local-redis';
import { createProducer } from 'duly';
import { startBoard } from 'duly/board';

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100, 100_000];
const RULES = ['H H * * *', 'H H * * MON-FRI', '0 9 * * *', 'every 6h'];
const ROUNDS = 15;
const READS = {
  Overview: '/page-data/overview',
  Charts: '/page-data/activity?span=hour',
  Timeline: '/page-data/timeline',
  Schedules: '/page-data/schedules',
  'Schedules, by next run': '/page-data/schedules?sort=nextRunAt',
  'Schedules, by tag': '/page-data/schedules?tag=tag-1',
  'One step of a search that finds nothing': '/page-data/schedules?text=nothing',
  'One schedule': '/page-data/schedules/schedule-50',
  "Bull Board's Schedulers": '/queues/api/job-schedulers',
};

const redis = await startRedis({ args: ['--appendonly', 'no', '--save', ''] });
const place = { redis: redis.url, logger: false } as const;
const producer = createProducer(place);

async function fill(from: number, to: number): Promise<void> {
  for (let start = from; start < to; start += 2000) {
    const numbers = Array.from({ length: Math.min(2000, to - start) }, (_, n) => start + n);
    await producer.schedules.setMany(
      numbers.map((n) => ({
        id: `schedule-${n}`,
        job: 'report',
        when: RULES[n % RULES.length] as string,
        tags: [`tag-${n % 3}`],
      })),
    );
  }
}

/** Each round has a new board, so that nothing is answered from its caches. */
async function medianOf(path: string): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const board = await startBoard({ ...place, port: 0 });
    const start = performance.now();
    const response = await fetch(board.url + path);
    const text = await response.text();
    times.push(performance.now() - start);
    await board.stop();
    if (!response.ok) throw new Error(`${path}: ${text}`);
  }
  return Math.round(times.sort((a, b) => a - b)[ROUNDS >> 1] as number);
}

try {
  const table: Record<string, Record<number, number>> = {};
  for (const [index, size] of SIZES.entries()) {
    await fill(SIZES[index - 1] ?? 0, size);
    for (const [name, path] of Object.entries(READS)) {
      table[name] = { ...table[name], [size]: await medianOf(path) };
    }
  }
  console.log(
    `Median of ${ROUNDS}, in ms. Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`,
  );
  console.table(table);
} finally {
  await producer.close();
  await redis.stop();
}

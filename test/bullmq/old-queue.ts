import { createRequire } from 'node:module';
import { expect, onTestFinished } from 'vitest';
import { setUpCli } from '../../apps/cli/test/support/run.ts';
import { rawRedis } from '../support/duly.ts';

const load = createRequire(new URL('versions/package.json', import.meta.url));

export const VERSIONS = Object.keys(load('./package.json').dependencies)
  .filter((name) => name.startsWith('bullmq-'))
  .map((name) => name.slice('bullmq-'.length));

export function isAtLeast(version: string, least: string) {
  return version.localeCompare(least, 'en', { numeric: true }) >= 0;
}

/** Each version with each of its ways to repeat a job. */
export const SOURCES = VERSIONS.flatMap((version) => [
  ...(isAtLeast(version, '6') ? [] : [[version, 'repeatable job']]),
  ...(isAtLeast(version, '5.16') ? [[version, 'job scheduler']] : []),
]);

/** Sets up a queue of the given BullMQ version, and a Duly prefix to import it into. */
export function setUpOld(version: string, kind = 'repeatable job') {
  const kit = setUpCli();
  const redis = rawRedis();
  const { hostname: host, port } = new URL(kit.redis);
  const options = { connection: { host, port: Number(port) }, prefix: `old-${kit.prefix}` };
  const queue = new (load(`bullmq-${version}`).Queue)('emails', options);
  onTestFinished(() => queue.close());
  const line = `import emails --yes --bull-prefix ${options.prefix}`;
  const key = (name) => `${options.prefix}:emails:${name}`;

  function add(name, repeat, data = {}, opts = {}) {
    return kind === 'job scheduler'
      ? queue.upsertJobScheduler(name, repeat, { name, data, opts })
      : queue.add(name, data, { ...opts, repeat });
  }

  function oldWorker(handler, workerVersion = version) {
    const worker = new (load(`bullmq-${workerVersion}`).Worker)('emails', handler, options);
    onTestFinished(() => worker.close(true));
    return worker;
  }

  /** Runs an import that must create exactly one schedule, and returns that schedule. */
  async function importOne(flags = '') {
    const { moved } = await kit.json(`${line} ${flags}`);
    expect(moved).toHaveLength(1);
    return kit.producer.schedules.get(moved[0].id);
  }

  /** How many schedulers and unstarted jobs BullMQ has. */
  async function countRemaining() {
    const sets = ['repeat', 'delayed', 'prioritized'].map((name) => redis.zcard(key(name)));
    const lists = ['wait', 'paused'].map((name) => redis.llen(key(name)));
    return (await Promise.all([...sets, ...lists])).reduce((sum, count) => sum + count);
  }

  /** Runs an import that must be refused, and returns what it printed. */
  async function refused(flags = '') {
    const before = await countRemaining();
    const { code, err } = await kit.duly(`${line} ${flags}`);
    expect({ code, countRemaining: await countRemaining() }, err).toEqual({
      code: 2,
      countRemaining: before,
    });
    expect((await kit.producer.schedules.list()).items).toEqual([]);
    expect(await queue.isPaused()).toBe(false);
    return err;
  }

  /** Every key of the queue, in a form that `RESTORE` takes. */
  async function dump() {
    const keys = (await redis.keys(key('*'))).sort();
    return Promise.all(keys.map(async (name) => [name, await redis.dumpBuffer(name)]));
  }

  /** When a job is due, or 0 if it is not delayed. */
  async function delayedUntil(jobId) {
    return Math.floor(Number(await redis.zscore(key('delayed'), jobId)) / 4096);
  }

  const old = { queue, key, add, oldWorker, countRemaining, dump, delayedUntil };
  return { ...kit, ...old, raw: redis, line, importOne, refused };
}

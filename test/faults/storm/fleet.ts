import { startProxy } from '../../support/proxy.ts';
import { stopAfterTest } from '../support/harness.ts';

const WORKERS = 4;

/** A run's record stays for long enough that records.ts can read it, however long Redis is away. */
const KEEP = { completed: { count: 1e6, age: '2m' }, failed: { count: 1e6, age: '2m' } };

/** The job `moving` goes round these queues. */
export const MOVING_QUEUES = ['north', 'east', 'south'];

/**
 * Starts the workers. Each runs on a "host", which has its own proxy to each server and starts a new
 * worker when asked to. Half of the hosts give theirs an `outageGrace`. With `releasedProgram`, none
 * does, and each new worker is as likely to be of the released version as of this one.
 */
export async function startFleet(harness, redis, { releasedProgram, random }) {
  const fleet = { hosts: [], workers: [], moves: 0 };

  async function startHost(hasGrace) {
    const proxies = new Map();
    for (const node of redis.nodes) proxies.set(node, await stopAfterTest(startProxy(node.port)));
    const own = random.fork();
    let isReleased = fleet.hosts.length % 2 === 0;
    const host = { proxies, worker: undefined, startWorker };
    fleet.hosts.push(host);

    async function startWorker() {
      const settings = {
        ...addressThrough(proxies, redis.url),
        ...{ grace: 500, concurrency: 50, keep: KEEP, env: { DULY_LOG_LEVEL: 'warn' } },
        ...(releasedProgram
          ? isReleased && { program: releasedProgram }
          : { movingQueue: MOVING_QUEUES[fleet.moves % MOVING_QUEUES.length] }),
        ...(hasGrace && { outageGrace: '2m' }),
      };
      const worker = await startWithRetries(() => harness.worker(settings));
      host.worker = { ...worker, hasGrace, isReleased: 'program' in settings };
      fleet.workers.push(host.worker);
      isReleased = own.fraction() < 0.5;
    }
    await startWorker();
  }

  for (let index = 0; index < WORKERS; index++)
    await startHost(!releasedProgram && index % 2 === 0);
  return fleet;
}

/** The clients of Sentinel and Cluster find the servers by themselves, so they get a `natMap`. */
function addressThrough(proxies, url: string) {
  if (proxies.size === 1) return { url: [...proxies.values()][0].url };
  const natMap = {};
  let proxied = url;
  for (const [node, { port }] of proxies) {
    natMap[`127.0.0.1:${node.port}`] = { host: '127.0.0.1', port };
    proxied = proxied.replace(new RegExp(`:${node.port}\\b`), `:${port}`);
  }
  return { url: proxied, natMap };
}

/** A worker fails to start while Redis is unreachable, so this restarts it as a supervisor would. */
async function startWithRetries(start) {
  const deadline = performance.now() + 120_000;
  for (;;) {
    try {
      return await start();
    } catch (error) {
      if (performance.now() > deadline || !/REDIS_/.test(error.actual)) throw error;
    }
  }
}

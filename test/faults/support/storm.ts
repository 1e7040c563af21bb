import { setTimeout as sleep } from 'node:timers/promises';
import { startCluster } from './cluster.ts';
import { LOCK_MS, setUpHarness, stopAfterTest } from './harness.ts';
import { DURABLE, startServer } from './server.ts';
import { startLoad } from './storm-load.ts';

const WORKERS = 3;
const FAULT_EVERY_MS = 2500;

/**
 * Each function injects a fault into one worker or into Redis, and resolves when the fault ends.
 */
const FAULTS = {
  async kill({ node, random }) {
    await node.worker.kill();
    await sleep(random() * 1000);
    await node.startWorker();
  },
  async freeze({ node, random }) {
    const thaw = node.worker.freeze();
    await sleep(random() * 2 * LOCK_MS);
    thaw();
  },
  async deploy({ node }) {
    const old = node.worker;
    await node.startWorker();
    const code = await old.terminate();
    if (code !== 0) throw new Error(`A worker exited with ${code}:\n${old.output()}`);
  },
  async cut({ node, harness }) {
    const endFault = harness.recordFault('cut', { pid: node.worker.pid, severe: false });
    await node.proxy.loseReply(() => true);
    node.proxy.cut();
    endFault();
  },
  async partition({ node, harness, random }) {
    const endFault = harness.recordFault('partition', { pid: node.worker.pid });
    node.proxy.refuse();
    await sleep(random() * 2 * LOCK_MS);
    node.proxy.heal();
    // A client tries to connect once a second.
    await sleep(1000);
    endFault();
  },
  async delay({ node, harness, random }) {
    const endFault = harness.recordFault('delay', { pid: node.worker.pid, severe: false });
    node.proxy.delay(random() * 100);
    await sleep(2000);
    node.proxy.heal();
    endFault();
  },
  async restart({ redis, harness, random }) {
    const endFault = harness.recordFault('restart');
    const server = redis.masters?.[Math.floor(random() * redis.masters.length)] ?? redis;
    await server.kill();
    await sleep(random() ** 3 * 1.5 * LOCK_MS);
    await server.start();
    // A node of a cluster accepts no command for its first two seconds.
    await sleep(redis.masters ? 3000 : 1000);
    endFault();
  },
};

/** A cluster's clients find its nodes by themselves, so no proxy can come between them. */
const CLUSTER_FAULTS = ['kill', 'freeze', 'deploy', 'restart'];

/** Injects random faults under load. The seed determines their kinds, order and durations. */
export async function runStorm({ seed, slots, faults, onCluster }) {
  const redis = await stopAfterTest(
    onCluster ? startCluster({ more: DURABLE }) : startServer(DURABLE),
  );
  const harness = setUpHarness(redis.url);
  const workers = [];
  const nodes = await Promise.all(
    Array.from({ length: WORKERS }, async () => {
      const proxy = onCluster ? undefined : await harness.proxy();
      const node = { proxy, worker: undefined, busy: Promise.resolve(), startWorker };
      async function startWorker() {
        const settings = { url: (proxy ?? redis).url, grace: 500, concurrency: 30, keep: KEEP };
        node.worker = await startWithRetries(() => harness.worker({ ...settings, env: QUIET }));
        workers.push(node.worker);
      }
      await startWorker();
      return node;
    }),
  );
  const server = { busy: Promise.resolve() };

  const seconds = Math.ceil((faults * FAULT_EVERY_MS) / 1000);
  const load = await startLoad(harness, { seconds, slots, random: seeded(seed + 1) });
  const random = seeded(seed);
  let unused = [];
  for (let count = 0; count < faults; count++) {
    await sleep(FAULT_EVERY_MS * (0.5 + random()) * 0.95);
    // Kinds are drawn without replacement, so that even a short storm has every kind.
    if (unused.length === 0) unused = onCluster ? [...CLUSTER_FAULTS] : Object.keys(FAULTS);
    const [kind] = unused.splice(Math.floor(random() * unused.length), 1);
    const node = kind === 'restart' ? server : nodes[Math.floor(random() * WORKERS)];
    const own = seeded(random() * 2 ** 32);
    node.busy = node.busy.then(() => FAULTS[kind]({ node, redis, harness, random: own }));
  }
  await Promise.all([server, ...nodes].map(({ busy }) => busy));
  const groups = await load.end();
  const evidence = await harness.waitForEvidence(300_000);
  return { evidence, groups, logs: workers.flatMap((worker) => worker.logs()) };
}

const QUIET = { DULY_LOG_LEVEL: 'warn' };

/** The checker reads every run's record at the end. */
const KEEP = { completed: { count: 1e6 }, failed: { count: 1e6 } };

/**
 * A worker fails to start while Redis is unreachable, so this restarts it as a supervisor would.
 */
async function startWithRetries(start) {
  for (let tries = 1; ; tries++) {
    try {
      return await start();
    } catch (error) {
      if (tries === 5 || !/REDIS_/.test(error.actual)) throw error;
    }
  }
}

/** A linear congruential generator of numbers from 0 to 1. */
function seeded(seed: number): () => number {
  let state = Math.imul(seed, 2_654_435_761);
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

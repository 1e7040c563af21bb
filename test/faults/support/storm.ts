import { setTimeout as sleep } from 'node:timers/promises';
import { forThisTest, LOCK_MS, setUpScene } from './scene.ts';
import { DURABLE, startServer } from './server.ts';
import { startLoad } from './storm-load.ts';

const WORKERS = 3;
const FAULT_EVERY_MS = 2500;

/** Each does its harm to one worker, or to Redis, and resolves when that is over. */
const FAULTS = {
  async kill({ seat, random }) {
    await seat.worker.kill();
    await sleep(random() * 1000);
    await seat.fill();
  },
  async freeze({ seat, random }) {
    const thaw = seat.worker.freeze();
    await sleep(random() * 2 * LOCK_MS);
    thaw();
  },
  async deploy({ seat }) {
    const old = seat.worker;
    await seat.fill();
    const code = await old.terminate();
    if (code !== 0) throw new Error(`A worker exited with ${code}:\n${old.output()}`);
  },
  async cut({ seat, scene }) {
    const over = scene.noteFault('cut', { pid: seat.worker.pid, grave: false });
    await seat.proxy.loseReply(() => true);
    seat.proxy.cut();
    over();
  },
  async partition({ seat, scene, random }) {
    const over = scene.noteFault('partition', { pid: seat.worker.pid });
    seat.proxy.refuse();
    await sleep(random() * 2 * LOCK_MS);
    seat.proxy.heal();
    // A client tries to connect once a second.
    await sleep(1000);
    over();
  },
  async delay({ seat, scene, random }) {
    const over = scene.noteFault('delay', { pid: seat.worker.pid, grave: false });
    seat.proxy.delay(random() * 100);
    await sleep(2000);
    seat.proxy.heal();
    over();
  },
  async restart({ redis, scene, random }) {
    const over = scene.noteFault('restart');
    await redis.kill();
    await sleep(random() ** 3 * 1.5 * LOCK_MS);
    await redis.start();
    await sleep(1000);
    over();
  },
};

/** Faults at random under load. The seed fixes which come, in what order, and for how long. */
export async function runStorm({ seed, slots, faults }) {
  const redis = await forThisTest(startServer(DURABLE));
  const scene = setUpScene(redis.url);
  const workers = [];
  const seats = await Promise.all(
    Array.from({ length: WORKERS }, async () => {
      const proxy = await scene.proxy();
      const seat = { proxy, worker: undefined, busy: Promise.resolve(), fill };
      async function fill() {
        const settings = { url: proxy.url, grace: 500, concurrency: 30, keep: KEEP };
        seat.worker = await startPatiently(() => scene.worker({ ...settings, env: QUIET }));
        workers.push(seat.worker);
      }
      await fill();
      return seat;
    }),
  );
  const server = { busy: Promise.resolve() };

  const seconds = Math.ceil((faults * FAULT_EVERY_MS) / 1000);
  const load = await startLoad(scene, { seconds, slots, random: seeded(seed + 1) });
  const random = seeded(seed);
  let deck = [];
  for (let count = 0; count < faults; count++) {
    await sleep(FAULT_EVERY_MS * (0.5 + random()) * 0.95);
    // From a deck, so that even a short storm has every kind.
    if (deck.length === 0) deck = Object.keys(FAULTS);
    const [kind] = deck.splice(Math.floor(random() * deck.length), 1);
    const seat = kind === 'restart' ? server : seats[Math.floor(random() * WORKERS)];
    const own = seeded(random() * 2 ** 32);
    seat.busy = seat.busy.then(() => FAULTS[kind]({ seat, redis, scene, random: own }));
  }
  await Promise.all([server, ...seats].map(({ busy }) => busy));
  const groups = await load.end();
  const evidence = await scene.settle(300_000);
  return { evidence, groups, logs: workers.flatMap((worker) => worker.logs()) };
}

const QUIET = { DULY_LOG_LEVEL: 'warn' };

/** The checker reads every run's record at the end. */
const KEEP = { completed: { count: 1e6 }, failed: { count: 1e6 } };

/** A worker does not start while Redis is away, so it is started again as a supervisor would. */
async function startPatiently(start) {
  for (let tries = 1; ; tries++) {
    try {
      return await start();
    } catch (error) {
      if (tries === 5 || !/REDIS_/.test(error.actual)) throw error;
    }
  }
}

/** Numbers from 0 to 1, by a linear congruence. */
function seeded(seed: number): () => number {
  let state = Math.imul(seed, 2_654_435_761);
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { LOCK_MS } from '../support/harness.ts';
import { retried } from './retry.ts';

/** A client tries to connect once a second. */
const RECONNECT_MS = 1000;

/**
 * Each `inject` resolves when its fault has ended. Faults with the same target come one after the
 * other, and all others overlap. `weight` is how often the kind comes, compared with the others.
 */
export const FAULTS = {
  kill: onHost(async ({ host, random }) => {
    await host.worker.kill();
    await sleep(random.below(1000));
    await host.startWorker();
  }),

  freeze: onHost(async ({ host, random }) => {
    const thaw = host.worker.freeze();
    await sleep(random.below(2 * LOCK_MS));
    thaw();
  }),

  deploy: onHost(({ host }) => deploy(host)),

  'lost reply': onHost(async ({ host, redis, harness, random }) => {
    const endFault = harness.recordFault('cut', { pid: host.worker.pid, severe: false });
    const proxy = host.proxies.get(random.pick(redis.masters));
    // No reply comes if the server is away, or if the worker has nothing on it.
    const deadline = Date.now() + 3000;
    await Promise.race([proxy.loseReply(() => Date.now() < deadline), sleep(3000)]);
    proxy.cut();
    endFault();
  }),

  partition: onHost(async ({ host, harness, random }) => {
    const endFault = harness.recordFault('partition', { pid: host.worker.pid });
    for (const proxy of host.proxies.values()) proxy.refuse();
    await sleep(random.below(2 * LOCK_MS));
    for (const proxy of host.proxies.values()) proxy.heal();
    await sleep(RECONNECT_MS);
    endFault();
  }),

  'slow link': onHost(async ({ host, harness, random }) => {
    const endFault = harness.recordFault('delay', { pid: host.worker.pid, severe: false });
    const delay = random.below(100);
    for (const proxy of host.proxies.values()) proxy.delay(delay);
    await sleep(2000);
    for (const proxy of host.proxies.values()) proxy.heal();
    endFault();
  }),

  restart: {
    target: 'redis',
    weight: 2,
    inject: (storm) => restart(storm, storm.random.fraction() ** 3 * 1.5 * LOCK_MS),
  },

  'long outage': {
    target: 'redis',
    weight: 1,
    inject: (storm) => restart(storm, (1.5 + 5.5 * storm.random.fraction() ** 2) * LOCK_MS),
  },

  failover: {
    target: 'redis',
    weight: 1,
    inject: async (storm) => outage(storm, await storm.redis.failOver()),
  },

  'changed limit': { target: 'limits', weight: 4, inject: changeLimit },

  pause: { target: 'pauses', weight: 4, inject: pause },

  'moved job': {
    target: 'moves',
    weight: 1,
    async inject({ fleet, inTurn }) {
      fleet.moves++;
      for (const host of fleet.hosts) await inTurn(host, () => deploy(host));
    },
  },
};

function onHost(inject) {
  return { target: 'host', weight: 5, inject };
}

async function deploy(host) {
  const old = host.worker;
  await host.startWorker();
  const code = await old.terminate();
  if (code !== 0) throw new Error(`A worker exited with ${code}:\n${old.output()}`);
}

function restart(storm, downMs) {
  const server = storm.random.pick(storm.redis.masters);
  return outage(storm, async () => {
    await server.kill();
    await sleep(downMs);
    await server.start();
    await sleep(storm.redis.warmUpMs ?? 0);
  });
}

/** Afterwards, Redis stays up for as long as it was away, so that most of the work gets done. */
async function outage({ harness, fleet }, takeRedisAway) {
  const spared = fleet.hosts.flatMap(({ worker }) => (worker.hasGrace ? worker.pid : []));
  const began = performance.now();
  const endFault = harness.recordFault('outage', { spared });
  await takeRedisAway();
  await sleep(RECONNECT_MS);
  endFault();
  await sleep(performance.now() - began);
}

/**
 * An `outageGrace` spares only a worker that reconnects in time, which a fault of its own can
 * prevent. Call this when all faults have ended, to take such workers off each outage's `spared` list.
 */
export function excuseFaultedWorkers(faults) {
  const own = faults.filter(({ pid }) => pid);
  for (const fault of faults.filter(({ spared }) => spared)) {
    const during = own.filter(({ from, to }) => from <= fault.to + LOCK_MS && to >= fault.from);
    fault.spared = fault.spared.filter((pid) => !during.some((other) => other.pid === pid));
  }
}

async function changeLimit({ harness, random, openLimitPeriods, hasReleasedWorkers }) {
  const { queues, tenants } = harness.producer;
  const [field, name, set] = random.pick([
    ['queue', 'elsewhere', (limits) => queues.setLimits('elsewhere', limits)],
    ...(hasReleasedWorkers
      ? []
      : [['tenant', 'changing', (limits) => tenants.set('changing', limits)]]),
  ]);
  const concurrency = random.pick([undefined, 3, 5, 10]);
  openLimitPeriods.get(field)?.();
  openLimitPeriods.delete(field);
  await retried(() => set(concurrency ? { concurrency } : {}));
  // Workers of version 0.1 can start a waiting run under the earlier limit.
  if (concurrency && !hasReleasedWorkers)
    openLimitPeriods.set(field, harness.recordLimit(field, name, concurrency));
}

async function pause({ harness, random, hasReleasedWorkers }) {
  const { queues, tenants, jobs } = harness.producer;
  const newKinds = [
    ['tenant', 'small', tenants],
    ['job', 'limited', jobs],
  ];
  const [field, name, client] = random.pick([
    ['queue', 'default', queues],
    ['queue', 'elsewhere', queues],
    ...(hasReleasedWorkers ? [] : newKinds),
  ]);
  await retried(() => client.pause(name));
  const end = harness.recordLimit(field, name, 0);
  await sleep(1500 + random.below(3000));
  end();
  await retried(() => client.resume(name));
}

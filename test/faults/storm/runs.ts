import { TENANTS } from '../program/jobs.ts';
import { retried } from './retry.ts';

const MAX_BULK = 100;

/** Returns a function that makes one random call, which enqueues a few one-off runs of some kind. */
export function variedRuns({ harness, producers, hasReleasedWorkers, groups }, random) {
  const { below, pick } = random;
  const anyTenant = () => ({ tenant: pick([undefined, 'changing', ...Object.keys(TENANTS)]) });
  async function enqueue(job, input, options?) {
    const { id } = await pick(producers).enqueue(job, input, options);
    harness.accepted.push(id);
    return id;
  }
  async function several(job, inputOf, optionsOf = anyTenant) {
    for (let count = 1 + below(5); count > 0; count--) await enqueue(job, inputOf(), optionsOf());
  }
  async function pipeline(job) {
    const input = {
      extracts: 1 + below(3),
      extract: { ms: below(150), failures: below(2) },
      children: below(6),
      childJob: pick(['plain', 'elsewhere', 'batched']),
      child: { ms: below(200), failures: pick([0, 0, 1, 9]) },
      sleep: below(2) * below(1000),
      receive: 1000,
    };
    const id = await enqueue(job, input, anyTenant());
    if (below(2) === 0) return;
    await harness.producer.runs.send(id, 'approved').catch((error) => {
      // The call may have waited for Redis for longer than the run waited for the message.
      if (error.code !== 'INVALID_STATE') throw error;
    });
  }

  const released = [
    () => enqueue('plain', { ms: below(1500) }),
    () => {
      const [input, id] = [{ failures: below(4) }, `order-${below(2 ** 32)}`];
      return retried(() => enqueue('plain', input, { id }));
    },
    () => enqueue('elsewhere', { ms: below(400) }, { delay: below(3000) }),
    () => enqueue('once', { ms: below(300) }),
    () => enqueue('limited', { ms: below(1000) }),
    () => enqueue('keyed', { ms: below(300), key: pick('ab') }),
    () => enqueue('rated', {}),
    async () => {
      const group = await pick(producers).group({ hold: { timeout: 500 } });
      groups.push(group);
      for (const job of ['plain', 'limited']) {
        harness.accepted.push((await group.add(job, { ms: below(200) })).id);
      }
    },
  ];
  const newer = [
    () => pipeline('pipeline'),
    () => pipeline('limitedPipeline'),
    () => several('plain', () => ({ ms: below(300), limitedFor: below(2) * 150 })),
    () => several('batched', () => ({ ms: below(200), failures: below(2) })),
    () =>
      several(
        'ordered',
        () => ({ ms: below(100), failures: below(2), key: pick('abc') }),
        () => ({ ...anyTenant(), priority: below(2) }),
      ),
    () => enqueue('timed', { hangs: 800, failures: 1 }),
    () => enqueue('moving', { failures: below(2) }, { ...anyTenant(), delay: below(10_000) }),
  ];
  const calls = hasReleasedWorkers ? released : [...released, ...newer];
  return () => pick(calls)();
}

/** Returns a function that enqueues up to `wanted` short runs in one call. */
export function bulkRuns({ harness, producers, hasReleasedWorkers }, { below, pick }) {
  const ofTenant = () => ({ tenant: `customer-${below(1000)}` });
  const released = [() => ({ job: 'plain' })];
  const newer = [
    () => ({ job: 'plain', ...ofTenant() }),
    () => ({ job: 'plain', input: { failures: +(below(20) === 0) }, ...ofTenant() }),
    () => ({ job: 'batched', input: {} }),
    () => ({ job: 'batched', input: {}, ...ofTenant() }),
    () => ({ job: 'ordered', input: { key: `account-${below(500)}` } }),
  ];
  const kinds = hasReleasedWorkers ? released : [...released, ...newer];
  return async (wanted: number) => {
    const entries = Array.from({ length: Math.min(wanted, MAX_BULK) }, () => pick(kinds)());
    for (const { id } of await pick(producers).enqueueMany(entries)) harness.accepted.push(id);
  };
}

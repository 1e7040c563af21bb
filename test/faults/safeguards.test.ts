import { expect } from 'vitest';
import { describeMutations } from './support/mutations.ts';

const enqueueMany = (harness, count, ...call) =>
  Promise.all(Array.from({ length: count }, () => harness.enqueue(...call)));

async function countsOfChildren({ producer }) {
  const { items } = await producer.queues.list();
  return items.find(({ name }) => name === 'elsewhere').counts;
}

/** The children end, and are trimmed, before the next worker gets their parent. */
async function killAfterAddingChildren(harness, start) {
  const settings = { lockDuration: 1500, keep: { completed: { count: 1 } } };
  const proxy = await harness.proxy();
  const worker = await start({ ...settings, url: proxy.url, queues: ['default'] });
  const reached = proxy.dropRequest((text) => text.includes('"isAdded":true'));
  await harness.enqueue('pipeline', { children: 3 });
  await reached;
  await worker.kill();
  await harness.producer.queues.pause('default');
  await start(settings);
  await expect
    .poll(() => countsOfChildren(harness))
    .toMatchObject({ waiting: 0, running: 0, completed: 1 });
  await harness.producer.queues.resume('default');
}

const CASES = {
  'a commit applies only to the state that it read': {
    safeguard: 'compare-and-set',
    mutation: 'false',
    finds: /^(two runs|two outcomes|no outcome|false record|lost):/,
    async work(harness, start) {
      const proxy = await harness.proxy();
      await Promise.all([start({ ticker: false }), start({ url: proxy.url, role: 'ticker' })]);
      proxy.delay(300);
      for (const id of 'abcd')
        await harness.schedule(id, { every: 100, count: 50, input: { ms: 150 } });
    },
  },
  'slots that start no run are recorded': {
    safeguard: 'record-slots',
    mutation: 'remove',
    finds: /^no outcome:/,
    async work(harness, start) {
      await start();
      await harness.schedule('a', { every: 200, count: 20, input: { ms: 500 } });
    },
  },
  'a slot waits for the run before it': {
    safeguard: 'overlap',
    mutation: 'false',
    finds: /^overlap:/,
    async work(harness, start) {
      await start();
      await harness.schedule('a', { every: 200, count: 10, missed: 'all', input: { ms: 1500 } });
    },
  },
  'a full limiter admits no run': {
    safeguard: 'capacity',
    mutation: 'true',
    finds: /^limit:/,
    async work(harness, start) {
      await start();
      await enqueueMany(harness, 6, 'limited', { ms: 1500 });
    },
  },
  'a released permit wakes the first run that waits': {
    safeguard: 'wake-waiter',
    mutation: 'remove',
    finds: /^not ended:/,
    async work(harness, start) {
      await start();
      await enqueueMany(harness, 2, 'single', { ms: 1000 });
      await harness.started({ how: 'returned' });
    },
    timeout: 3000,
  },
  "a tenant's limit applies to its runs": {
    safeguard: 'tenant-limits',
    mutation: 'false',
    finds: /^changed limit:/,
    async work(harness, start) {
      await start();
      await harness.producer.tenants.set('a', { concurrency: 1 });
      harness.recordLimit('tenant', 'a', 1);
      await enqueueMany(harness, 3, 'plain', { ms: 1000 }, { tenant: 'a', delay: 1600 });
    },
  },
  'a paused tenant starts no run': {
    safeguard: 'pause-tenant',
    mutation: 'remove',
    finds: /^paused:/,
    async work(harness, start) {
      await start();
      await harness.producer.tenants.pause('a');
      harness.recordLimit('tenant', 'a', 0);
      await harness.enqueue('plain', {}, { tenant: 'a', delay: 1600 });
    },
  },
  'an ordered run waits for the retry of an earlier one': {
    safeguard: 'order',
    mutation: 'false',
    finds: /^order:/,
    async work(harness, start) {
      for (const failures of [2, 0, 0]) await harness.enqueue('ordered', { key: 'a', failures });
      await start();
    },
  },
  'a retry waits for a handler that ignores its signal': {
    safeguard: 'wait-for-abandoned',
    mutation: 'remove',
    finds: /^early retry:/,
    async work(harness, start) {
      await start({ lockDuration: '30s' });
      await harness.enqueue('timed', { hangs: 4000, failures: 1 });
      await harness.started({ attempt: 1, how: 'threw' });
    },
  },
  "Redis's clock decides what is due": {
    safeguard: 'redis-clock',
    mutation: 'true',
    finds: /^early:/,
    async work(harness, start) {
      await start({ skew: 60_000 });
      const { id } = await harness.enqueue('plain', {}, { delay: '30s' });
      // A worker of version 0.1 with this clock would end the delay now.
      await (await harness.bullJob(id)).promote();
    },
  },
  'locks are renewed': {
    safeguard: 'renew-locks',
    mutation: 'true',
    finds: /^second start:/,
    async work(harness, start) {
      await start({ lockDuration: 1000 });
      await harness.enqueue('plain', { ms: 600_000 });
      await harness.started({}, 2);
    },
    timeout: 100,
  },
  "a dead worker's runs are returned to their queue": {
    safeguard: 'recover-stalled',
    mutation: 'remove',
    finds: /^not ended:/,
    async work(harness, start) {
      const worker = await start({ lockDuration: 500 });
      await harness.enqueue('plain', { ms: 2000 });
      await harness.started();
      await worker.kill();
      await start({ lockDuration: 500 });
    },
    timeout: 6000,
  },
  'a pass knows the steps that earlier passes stored': {
    safeguard: 'replay-steps',
    mutation: 'remove',
    finds: /^step ran again:/,
    async work(harness, start) {
      await start();
      await harness.enqueue('pipeline', { sleep: 200 });
      await harness.started({ step: 'extract-1' }, 2);
    },
    timeout: 100,
  },
  'only the worker with the lock stores a step': {
    safeguard: 'step-lock',
    mutation: 'true',
    finds: /^two results:/,
    async work(harness, start) {
      const frozen = await start({ lockDuration: 1500 });
      await harness.enqueue('pipeline', { extract: { block: 800 }, receive: '1h' });
      await harness.started();
      const thaw = frozen.freeze();
      await start({ lockDuration: 1500 });
      await harness.started({ isStored: true });
      thaw();
      await frozen.says(/stored no result/);
    },
    timeout: 100,
  },
  'a call is stored before its children are added': {
    safeguard: 'store-call',
    mutation: 'remove',
    finds: /^added twice:/,
    async work(harness, start) {
      await killAfterAddingChildren(harness, start);
      await harness.started({ position: 0 }, 2);
    },
    timeout: 100,
  },
  'a restarted parent adds only the children that are missing': {
    safeguard: 'restore-children',
    mutation: 'false',
    finds: /^added twice:/,
    work: killAfterAddingChildren,
  },
  'a child stores its outcome in its parent before it can be trimmed': {
    safeguard: 'report-to-parent',
    mutation: 'remove',
    finds: /^lost:/,
    async work(harness, start) {
      await start({ keep: { completed: { count: 1 } } });
      await harness.enqueue('pipeline', { children: 3 });
    },
  },
  'a run says which messages must wake it': {
    safeguard: 'await-message',
    mutation: 'remove',
    finds: /^not ended:/,
    async work(harness, start) {
      await start();
      const run = await harness.enqueue('pipeline', { receive: '1h' });
      await expect
        .poll(() => run.get())
        .toMatchObject({ status: 'waiting', reason: expect.stringContaining('approved') });
      await harness.producer.runs.send(run.id, 'approved');
    },
    timeout: 2000,
  },
  'the last child wakes its parent': {
    safeguard: 'wake-parent',
    mutation: 'remove',
    finds: /^left waiting:/,
    async work(harness, start) {
      await harness.producer.queues.pause('elsewhere');
      await start();
      const run = await harness.enqueue('pipeline', { children: 2 });
      await expect.poll(async () => (await run.get()).reason).toMatch(/2 child runs/);
      await harness.producer.queues.resume('elsewhere');
      await expect.poll(() => countsOfChildren(harness)).toMatchObject({ completed: 2 });
    },
    timeout: 1000,
  },
};

describeMutations(CASES);

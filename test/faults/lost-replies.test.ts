import { expect, test } from 'vitest';
import { setUpHarness } from './support/harness.ts';

test('an enqueue whose reply is lost makes one run', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const producer = harness.another({ redis: proxy.url });
  await harness.worker();
  const group = await producer.group();
  const calls = {
    bare: () => producer.enqueue('plain', { key: 'bare' }),
    named: () => producer.enqueue('plain', { key: 'named' }, { id: 'order-1' }),
    grouped: () => group.add('plain', { key: 'grouped' }),
  };
  for (const [key, call] of Object.entries(calls)) {
    const [run] = await Promise.all([call(), proxy.loseReply((text) => text.includes(`"${key}"`))]);
    await run.result();
    harness.accepted.push(run.id);
  }
  await harness.expectNoViolations();
  expect(harness.starts().map(({ key }) => key)).toEqual(Object.keys(calls));
});

test('a call that is not safe to repeat takes effect once when its reply is lost', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const { schedules, values } = harness.another({ redis: proxy.url });
  const losing = async (mark, call) =>
    (await Promise.all([call(), proxy.loseReply((text) => text.includes(mark))]))[0];
  await harness.worker();
  await losing('@yearly', () => schedules.create({ id: 'a', job: 'plain', when: '@yearly' }));
  await (await losing('manual', () => schedules.runNow('a'))).result();
  expect(await harness.statuses('a')).toEqual(['succeeded']);
  expect(await losing('visits', () => values.increment('visits'))).toBe(1);
  expect(await values.get('visits')).toBe(1);
});

test("a job's onError is called even if the reply to storing the failure is lost", async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const worker = await harness.worker({ url: proxy.url });
  const lost = proxy.loseReply((text) => text.includes('It fails as its input says'));
  await harness.enqueue('once', { failures: 1 });
  await lost;
  await worker.says(/onError|stored no result/);
  expect(worker.logsMatching(/onError|stored no result/)).toMatchObject([{ msg: 'onError' }]);
  await harness.expectNoViolations();
});

test('a slot that has been shown as missed does not start when a delayed write arrives', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  const worker = await harness.worker({ url: proxy.url, lockDuration: '1m' });
  proxy.dropRequest((text) => text.includes('"begun"')).then(proxy.refuse);
  await harness.schedule('a', { every: 1000, count: 1, startWithin: 1500 });
  await expect.poll(() => harness.statuses('a')).toEqual(['missed']);
  proxy.heal();
  await worker.says(/Slot missed|Run succeeded/);
  expect(harness.starts()).toEqual([]);
  await harness.expectNoViolations();
});

test('the runs of a fetch whose reply is lost start once, and do not count as stalled', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  await harness.producer.queues.pause('default');
  const worker = await harness.worker({ url: proxy.url, lockDuration: '10m' });
  const runs = await Promise.all(Array.from({ length: 20 }, () => harness.enqueue('once', {})));
  // Only a call that both completes and fetches runs carries a result.
  const lost = proxy.loseReply((text) => text.includes(`{"result":${worker.pid}}`));
  await harness.producer.queues.resume('default');
  await lost;
  await Promise.all(runs.map((run) => run.result()));
  await harness.expectNoViolations();
  expect(harness.starts()).toHaveLength(20);
});

test('no slot is lost or run twice when the reply to any step of a worker is lost', async () => {
  const harness = setUpHarness();
  const proxy = await harness.proxy();
  await harness.worker({ url: proxy.url });
  const options = { every: 250, count: 2000, job: 'single', missed: 'all' };
  const schedule = await harness.schedule('beacon', options);
  for (let step = 1; step <= 20; step++) {
    let seen = 0;
    await proxy.loseReply((text) => text.includes('beacon') && ++seen === step);
  }
  await harness.endSoon(schedule);
  const { schedules } = await harness.expectNoViolations();
  expect(harness.starts()).toHaveLength(schedules[0].slots.length);
});

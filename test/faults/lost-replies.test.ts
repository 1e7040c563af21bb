import { expect, test } from 'vitest';
import { setUpScene } from './support/scene.ts';

test('an enqueue whose reply is lost makes one run', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const producer = scene.another({ redis: proxy.url });
  await scene.worker();
  const group = await producer.group();
  const calls = {
    bare: () => producer.enqueue('plain', { key: 'bare' }),
    named: () => producer.enqueue('plain', { key: 'named' }, { id: 'order-1' }),
    grouped: () => group.add('plain', { key: 'grouped' }),
  };
  for (const [key, call] of Object.entries(calls)) {
    const [run] = await Promise.all([call(), proxy.loseReply((text) => text.includes(`"${key}"`))]);
    await run.result();
    scene.accepted.push(run.id);
  }
  await scene.expectPromiseKept();
  expect(scene.starts().map(({ key }) => key)).toEqual(Object.keys(calls));
});

test('a call that is not safe to repeat takes effect once when its reply is lost', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const { schedules, values } = scene.another({ redis: proxy.url });
  const losing = async (mark, call) =>
    (await Promise.all([call(), proxy.loseReply((text) => text.includes(mark))]))[0];
  await scene.worker();
  await losing('@yearly', () => schedules.create({ id: 'a', job: 'plain', when: '@yearly' }));
  await (await losing('manual', () => schedules.runNow('a'))).result();
  expect(await scene.statuses('a')).toEqual(['succeeded']);
  expect(await losing('visits', () => values.increment('visits'))).toBe(1);
  expect(await values.get('visits')).toBe(1);
});

test("a run whose failure is stored, but not answered, is still told to the job's onError", async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const worker = await scene.worker({ url: proxy.url });
  const lost = proxy.loseReply((text) => text.includes('It fails as its input says'));
  await scene.enqueue('once', { failures: 1 });
  await lost;
  await worker.says(/onError|stored no result/);
  expect(worker.said(/onError|stored no result/)).toMatchObject([{ msg: 'onError' }]);
  await scene.expectPromiseKept();
});

test('no slot is lost or run twice when the reply to any step of a worker is lost', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  await scene.worker({ url: proxy.url });
  const options = { every: 250, count: 2000, job: 'single', missed: 'all' };
  const schedule = await scene.schedule('beacon', options);
  for (let step = 1; step <= 20; step++) {
    let seen = 0;
    await proxy.loseReply((text) => text.includes('beacon') && ++seen === step);
  }
  await scene.endSoon(schedule);
  const { schedules } = await scene.expectPromiseKept();
  expect(scene.starts()).toHaveLength(schedules[0].slots.length);
});

test('a run whose delivery is lost on the way starts once, after its lock has lapsed', async () => {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const run = await scene.enqueue('plain', {});
  await Promise.all([
    proxy.loseReply((text) => text.includes('lockDuration')),
    scene.worker({ url: proxy.url, queues: ['default'] }),
  ]);
  await run.result();
  expect(scene.starts()).toHaveLength(1);
});

import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { startScript } from '../support/program.ts';
import { proxiedRedis } from '../support/proxy.ts';

const job = defineJob({ name: 'report', run: () => 'stable' });
const whensOf = async ({ schedules }) =>
  (await schedules.list()).items.map(({ id, when }) => `${id}: ${when}`);

test('the worker that stays takes over the schedules and the runs of a canary that is killed', async () => {
  const { redis, prefix, producer, work, history } = setUp();
  await work([job], { source: 'app', schedules: [{ id: 'a', job, when: 'every 1h' }] });
  const canary = startScript('test/faults/program/canary.ts', [redis, prefix]);
  await canary.says(/ready/);
  const { id } = await producer.enqueue(defineJob({ name: 'report', queue: 'canary', run() {} }));
  await expect.poll(() => producer.runs.get(id)).toMatchObject({ status: 'running' });
  await expect.poll(() => producer.schedules.get('a')).toMatchObject({ running: true });
  const { runId } = (await history('a')).find(({ status }) => status === 'running');

  canary.signal('SIGKILL');
  await expect
    .poll(() => producer.runs.get(id))
    .toMatchObject({ status: 'running', reason: expect.stringContaining('queue "canary"') });
  for (const stranded of [id, runId]) {
    const record = await producer.runs.open(stranded).wait();
    expect(record).toMatchObject({ result: 'stable', queue: 'default', attempts: 1 });
  }
  await expect.poll(() => whensOf(producer)).toEqual(['a: every 1h']);
});

test('a worker that was cut off gets back the schedules that the others took over', async () => {
  const { server, proxy } = await proxiedRedis();
  const { producer, work } = setUp({ redis: server.url });
  await work([job], { source: 'app', schedules: [{ id: 'a', job, when: 'every 1h' }] });
  const schedules = ['a', 'b'].map((id) => ({ id, job, when: 'every 2h' }));
  await work([job], { redis: proxy.url, source: 'app', schedules });
  await producer.schedules.pause('b');

  proxy.refuse();
  await expect.poll(() => whensOf(producer)).toEqual(['a: every 1h']);
  proxy.heal();
  await expect.poll(() => whensOf(producer)).toEqual(['a: every 2h', 'b: every 2h']);
  expect(await producer.schedules.get('b')).toMatchObject({ state: 'paused' });
});

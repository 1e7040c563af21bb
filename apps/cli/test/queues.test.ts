import { expect, test } from 'vitest';
import { setUpCli } from './support/run.ts';

test('a queue is paused and resumed, and a mistyped name causes a warning', async () => {
  const { duly, json } = setUpCli();
  await json('enqueue job --queue mail');
  expect(await duly('queues pause mail')).toMatchObject({
    out: 'The queue "mail" is paused.\n',
    err: '',
  });
  expect((await duly('queues list')).out).toMatch(
    /^NAME +STATE +WORKERS +WAITING.*\nmail +paused +0 +1 /,
  );
  await json('queues resume mail');
  expect((await json('queues list')).items).toMatchObject([{ paused: false }]);
  expect((await duly('queues pause mial')).err).toMatch(/Did you mean "mail"/);
});

test('limits are set, read and removed, and set-limits with no flag is refused', async () => {
  const { duly, json, producer } = setUpCli();
  const { out } = await duly(
    'queues set-limits mail --concurrency 2 --rate 100/m --when-full skip',
  );
  expect(out).toBe('2 at once, 100 in 1m, others are skipped\n');
  expect((await duly('queues set-limits mail')).code).toBe(2);
  expect(await json('queues get-limits mail')).toEqual(await producer.queues.getLimits('mail'));
  expect(await json('queues set-limits --all --rate 5/10s')).toMatchObject({
    rate: { max: 5, per: 10_000 },
  });
  expect(await json('queues set-limits mail --none')).toEqual({});
});

test('workers list shows each live worker with its load and its jobs', async () => {
  const { duly, work } = setUpCli();
  await work([{ name: 'job', run() {} }]);
  expect((await duly('workers list')).out).toMatch(
    new RegExp(`${process.pid} +running +0 of 10 .* job\n`),
  );
});

test('values are set, read, incremented and removed', async () => {
  const { duly, json } = setUpCli();
  await json('values set key null');
  expect(await json('values get key')).toBe(null);
  await json('values set key 4');
  expect((await duly('values increment key --by -5')).out).toBe('-1\n');
  expect(await json('values remove key')).toEqual({ removed: true });
  expect((await duly('values get key')).code).toBe(3);
});

import { connect, createServer } from 'node:net';
import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

/** The record and the log of a run that fails twice with what `run` throws. */
async function failWith(run) {
  const { producer, work, logs } = setUp();
  await work([defineJob({ name: 'job', retry: { attempts: 2, delay: 1 }, run })]);
  const record = await (await producer.enqueue('job')).wait();
  await expect.poll(() => logs.some(({ level }) => level === 'error')).toBe(true);
  const logged = (level) => logs.find((line) => line.level === level && line.error).error;
  return { ...record, retried: logged('warn'), failed: logged('error') };
}
const withoutFrames = (stack) => stack.split('\n').filter((line) => !/^ +at /.test(line));

test('the record and the log include inner errors, even nested ones and those of a cause', async () => {
  const { error, errors, retried, failed } = await failWith(() => {
    const refused = Object.assign(new TypeError('a', { cause: 'why' }), { code: 'E_A' });
    const inner = [refused, new AggregateError([new Error('b'), { c: 1 }], 'nested')];
    throw new Error('outer', { cause: new AggregateError(inner, 'both') });
  });
  const related = [
    'Caused by: AggregateError: both',
    'Inner error 1 of 2: TypeError [E_A]: a',
    '  Caused by: why',
    'Inner error 2 of 2: AggregateError: nested',
    '  Inner error 1 of 2: Error: b',
    '  Inner error 2 of 2: { c: 1 }',
  ];
  for (const { message, stack } of [error, errors[0], failed]) {
    expect([message, ...withoutFrames(stack)]).toEqual(['outer', 'Error: outer', ...related]);
  }
  expect(error.stack).toMatch(/TypeError \[E_A\]: a\n +at .*related-errors\.test\.ts/);
  expect(retried).toEqual({ name: 'Error', message: 'outer', related });
});

test('the error of Promise.any, which has no frames, names its inner errors', async () => {
  const { errors } = await failWith(() =>
    Promise.any([Promise.reject(new Error('one')), Promise.reject(new Error('two'))]),
  );
  for (const { message, stack } of errors) {
    expect(message).toBe('All promises were rejected: one; two');
    expect(withoutFrames(stack).slice(1)).toEqual([
      'Inner error 1 of 2: Error: one',
      'Inner error 2 of 2: Error: two',
    ]);
  }
});

test('a connection that is refused at every address has a message', async () => {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  const addresses = ['127.0.0.1', '::1'].map((address, at) => ({ address, family: at ? 6 : 4 }));
  const lookup = (_host, _options, found) => found(null, addresses);
  const { error } = await failWith(
    () => new Promise((_, reject) => connect({ host: 'both', port, lookup }).on('error', reject)),
  );
  expect(error.name).toBe('AggregateError');
  expect(error.message).toMatch(/^connect ECONNREFUSED 127\.0\.0\.1:\d+; connect E\w+ ::1:\d+/);
});

test('long, many and circular inner errors are truncated, and do not crowd each other out', async () => {
  const { error } = await failWith(() => {
    const inner = Array.from({ length: 5000 }, (_, n) => new Error(`e${n} ${'x'.repeat(30_000)}`));
    const all = new AggregateError(inner, 'many', { cause: new Error('last') });
    inner[0].cause = all;
    throw all;
  });
  expect(error.stack.length).toBeLessThan(20_100);
  expect(error.stack).toMatch(
    /error 20 of 5000: Error: e19 x+…\n… and 4980 more\nCaused by: Error: last/,
  );
});

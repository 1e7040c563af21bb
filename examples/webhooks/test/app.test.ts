import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { startScript } from '../../../test/support/program.ts';

test('events are delivered with backoff, and a customer at its limit does not delay the others', async () => {
  const slow = latch();
  const got = { slow: [], flaky: [], busy: [], gone: [] };
  const receiver = createServer(async (request, response) => {
    const customer = request.url.slice(1);
    const key = request.headers['idempotency-key'];
    const isFirst = got[customer].push({ key, event: await json(request), at: Date.now() }) === 1;
    if (customer === 'slow') await slow.opened;
    if (customer === 'flaky' && isFirst) response.writeHead(503);
    if (customer === 'busy' && isFirst) response.writeHead(429, { 'Retry-After': '2' });
    if (customer === 'gone') response.writeHead(410);
    response.end();
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void receiver.close());
  const urls = Object.keys(got).map((one) => [
    one,
    `http://127.0.0.1:${receiver.address().port}/${one}`,
  ]);

  const { redis, prefix } = setUp();
  const app = startScript('examples/webhooks/src/app.ts', [], {
    REDIS_URL: redis,
    DULY_PREFIX: prefix,
    PORT: '0',
    ENDPOINTS: JSON.stringify(Object.fromEntries(urls)),
  });
  const [, base] = await app.says(/Listening at (\S+)/);
  const url = (customer, id) => `${base}/customers/${customer}/events/${id}`;
  const headers = { 'Content-Type': 'application/json' };
  const send = async (customer, id) =>
    (await fetch(url(customer, id), { method: 'PUT', headers, body: JSON.stringify({ id }) }))
      .status;
  const outcome = (customer, id) =>
    expect.poll(async () => (await fetch(url(customer, id))).json());

  expect(await send('stranger', 1)).toBe(404);
  for (const id of [1, 2, 3, 1]) expect(await send('slow', id)).toBe(202);
  for (const customer of ['flaky', 'busy', 'gone']) await send(customer, 1);
  await outcome('gone', 1).toEqual({
    status: 'failed',
    attempts: 1,
    reason: 'The endpoint answered 410.',
  });
  await outcome('slow', 3).toMatchObject({ reason: expect.stringContaining('2 at once') });
  await expect.poll(() => got.slow).toHaveLength(2);
  slow.open();
  for (const id of [1, 2, 3]) await outcome('slow', id).toMatchObject({ status: 'succeeded' });
  expect(got.slow.map(({ event }) => event.id).sort()).toEqual([1, 2, 3]);

  // The first backoff is 1 s, less up to 20% of jitter, unless the endpoint sends Retry-After.
  for (const [customer, wait] of Object.entries({ flaky: 800, busy: 2000 })) {
    await outcome(customer, 1).toEqual({ status: 'succeeded', attempts: 2 });
    const [first, second] = got[customer];
    expect(second).toMatchObject({ key: first.key, event: { id: 1 } });
    expect(second.at - first.at).toBeGreaterThanOrEqual(wait);
  }
  app.signal('SIGTERM');
  expect(await app.ended).toBe(0);
});

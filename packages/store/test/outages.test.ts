import { openStore } from '@duly/store';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

test('a call that began in an outage and times out just after it is not logged as a new outage', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const { redis, prefix, logger, logs } = setUp();
  const store = openStore({ redis, prefix }, logger);
  onTestFinished(() => store.close());
  const unanswered = () => store.queues.call('default', () => new Promise(() => {}));
  async function timesOutIn(ms, call) {
    vi.advanceTimersByTime(ms);
    await expect(call).rejects.toMatchObject({ code: 'REDIS_UNREACHABLE' });
  }
  const [away, back] = [/cannot be reached/, /is back/].map((text) => expect.stringMatching(text));
  const messages = () => logs.map(({ message }) => message);
  await store.ping();
  await store.serverInfo();

  const first = unanswered();
  vi.advanceTimersByTime(1000);
  const second = unanswered();
  await timesOutIn(3000, first);
  await store.ping();
  await timesOutIn(1000, second);
  await store.ping();
  expect(messages()).toEqual([away, back]);

  await timesOutIn(4000, unanswered());
  expect(messages()).toEqual([away, back, away]);
});

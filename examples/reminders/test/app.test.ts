import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { startScript } from '../../../test/support/program.ts';

const clockIn = (timeZone: string, at: string | Date) =>
  new Date(at).toLocaleTimeString('en-GB', { timeZone });

test("reminders follow each user's own zone, and one that is due while the app is down is sent", async () => {
  const { redis, prefix, producer, statuses } = setUp();
  async function start() {
    const env = { REDIS_URL: redis, DULY_PREFIX: prefix, PORT: '0', DULY_LOG_FORMAT: 'json' };
    const app = startScript('examples/reminders/src/app.ts', [], env);
    const [, base] = await app.says(/Listening at (\S+)/);
    const request = (method: string, path: string, body?: object) =>
      fetch(`${base}/users/${path}`, {
        method,
        headers: { 'Content-Type': 'application/json' },
        body: JSON.stringify(body),
      });
    return { ...app, request };
  }

  const first = await start();
  const tea = { text: 'Tea!', when: 'every day at 16:00' };
  const zones = { ada: 'Europe/London', ravi: 'Asia/Kolkata' };
  for (const [user, timezone] of Object.entries(zones)) {
    const made = await first.request('PUT', `${user}/reminders/tea`, { ...tea, timezone });
    expect(clockIn(timezone, (await made.json()).nextRunAt)).toBe('16:00:00');
  }
  const refused = await first.request('PUT', 'ada/reminders/x', {
    ...tea,
    timezone: 'Mars/Olympus',
  });
  expect(refused.status).toBe(400);
  expect(await refused.json()).toMatchObject({ code: 'INVALID_TIMEZONE' });
  await first.request('PUT', 'ada/reminders/call', {
    text: 'Call back.',
    when: 'at 2400-01-01T09:00',
  });
  first.signal('SIGKILL');
  await first.ended;

  // Makes the reminder due while the app is down, however long the steps above took.
  await producer.schedules.reschedule('user/ada/call', new Date());
  const second = await start();
  await second.says(/"user":"ada","text":"Call back\.".*Reminded/);
  await expect.poll(() => statuses('user/ada/call')).toEqual(['succeeded']);

  expect((await second.request('DELETE', 'ada/reminders/call')).status).toBe(204);
  expect((await second.request('DELETE', 'ada/reminders/call')).status).toBe(404);
  for (const [user, timezone] of Object.entries(zones)) {
    const { items } = await (await second.request('GET', `${user}/reminders`)).json();
    expect(items).toMatchObject([{ user, name: 'tea', ...tea, timezone }]);
  }
  second.signal('SIGTERM');
  expect(await second.ended).toBe(0);
});

import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { startScript } from '../../../test/support/program.ts';

test("the board works under the app's path and login, and the app then exits by itself", async () => {
  const { redis, prefix, producer } = setUp();
  const app = startScript('examples/express-board/src/app.ts', [], {
    REDIS_URL: redis,
    DULY_PREFIX: prefix,
    PORT: '0',
    ADMIN_PASSWORD: 'one',
    SUPPORT_PASSWORD: 'two',
  });
  const [, base] = await app.says(/The board is at (\S+)/);
  const as = (login: string, path: string, body?: object) =>
    fetch(base + path, {
      method: body ? 'PUT' : 'GET',
      headers: { Authorization: `Basic ${btoa(login)}`, 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
    });

  const daily = { job: 'report', when: '@daily' };
  expect((await as('admin:two', '/api/schedules')).status).toBe(401);
  expect((await as('support:two', '/api/schedules/a', daily)).status).toBe(403);
  expect((await as('admin:one', '/api/schedules/a', daily)).status).toBe(200);
  expect(await producer.schedules.get('a')).toMatchObject(daily);

  const text = async (path: string) => (await as('support:two', path)).text();
  expect(JSON.parse(await text('/api/changes')).items).toMatchObject([
    { origin: { user: 'admin' } },
  ]);
  expect(JSON.parse(await text('/api/openapi.json')).servers).toEqual([{ url: '/admin/jobs' }]);
  expect(await text('')).toContain('src="/admin/jobs/assets/board.js"');
  expect(await text('/queues')).toContain('<base href="/admin/jobs/queues/"');
  expect((await fetch(new URL('/', base))).headers.has('Content-Security-Policy')).toBe(false);

  app.signal('SIGTERM');
  expect(await app.ended).toBe(0);
});

import { once } from 'node:events';
import { startRedis } from '@duly/local-redis';
import { createBoard } from 'duly/board';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { setUpBoard } from '../../apps/board/test/support/board.ts';
import { setUp } from '../support/duly.ts';
import { folderWith, startScript } from '../support/program.ts';
import { button, link, open, shows } from './support/browser.ts';

const TOKENS = { token: 'the-token', readToken: 'the-read-token' };
const daily = { id: 'daily', job: 'report', when: '0 9 * * *' };

async function logIn(page, token: string) {
  await page.getByLabel('Token').fill(token);
  await button(page, 'Log in').click();
}

test('a login leads to the requested page, also applies to Bull Board, and can be ended', async () => {
  const { redis, prefix, producer } = setUp();
  const env = { REDIS_URL: redis, DULY_PREFIX: prefix, PORT: '0', DULY_TOKEN: TOKENS.token };
  const board = startScript('apps/cli/src/main.ts', ['board'], env);
  const [, url] = await board.says(/The board is at (http:\/\/127\.0\.0\.1:\d+)/);
  await producer.schedules.set(daily);
  const page = await open(`${url}/schedules/daily`, { expected: /status of 401/ });
  await logIn(page, 'a guess');
  await shows(page.getByRole('alert'), /not valid for this board/);
  await logIn(page, TOKENS.token);
  await button(page, 'Run now').click();
  await shows(page.getByRole('status'), /A run was added/);
  await page.getByRole('link', { name: 'Queues' }).click();
  await shows(page.locator('main'), /default/);
  await page.goBack();
  await button(page, 'Log out').click();
  await page.getByLabel('Token').waitFor();
  await page.goto(`${url}/queues`);
  await shows(page.locator('h1'), /Log in/);

  board.signal('SIGTERM');
  expect(await board.ended).toBe(0);
  expect(board.output()).not.toContain(TOKENS.token);
});

test('the read-only token gets no controls that change anything, and an ended session leads to the login page', async () => {
  const { url, producer } = await setUpBoard(TOKENS);
  await producer.schedules.set(daily);
  const page = await open(`${url}/schedules/daily`, { expected: /status of 401/ });
  await logIn(page, TOKENS.readToken);
  await shows(page.locator('body'), /Read-only.*Coming slots/s);
  expect(await page.getByRole('button').allInnerTexts()).toEqual(['Log out']);
  await page.context().clearCookies();
  await shows(page.locator('h1'), /Log in/);
});

test("under a path of another app, the login, the pages and Bull Board's links all work", async () => {
  const { redis, prefix, producer } = setUp();
  await producer.schedules.set(daily);
  const board = createBoard({ redis, prefix, logger: false, ...TOKENS });
  const server = express().use('/admin/jobs', board).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close().closeAllConnections();
    return board.close();
  });
  await once(server, 'listening');
  const base = `http://127.0.0.1:${server.address().port}/admin/jobs`;

  const page = await open(base);
  await logIn(page, TOKENS.token);
  await link(page, 'daily').click();
  await button(page, 'Run now').click();
  await link(page, 'Open the run').click();
  await link(page, 'Open in Bull Board').click();
  await shows(page.locator('main'), /report \(schedule daily\)/);
  await page.getByRole('link', { name: 'Overview and schedules' }).click();
  await shows(page.locator('main'), /No worker is running/);
  expect(page.url()).toBe(`${base}/`);
});

test('a banner says that Redis is lost, the API answers 503, and both recover', async () => {
  const dir = folderWith();
  const redis = await startRedis({ dir });
  onTestFinished(redis.stop);
  const { url, producer, call } = await setUpBoard({}, { redis: redis.url });
  await producer.schedules.set(daily);
  const page = await open(`${url}/schedules`, { expected: /status of 503/ });
  await link(page, 'daily').waitFor();

  await redis.stop();
  const paths = ['/healthz', '/api/schedules', '/queues/api/queues', '/'];
  expect(await Promise.all(paths.map((path) => call('GET', path)))).toMatchObject([
    { status: 503 },
    { status: 503, body: { code: 'REDIS_UNREACHABLE' } },
    { status: 503, body: { code: 'REDIS_UNREACHABLE' } },
    { status: 200 },
  ]);
  await shows(page.getByRole('alert'), /Redis cannot be reached/);
  expect(await link(page, 'daily').isVisible()).toBe(true);

  onTestFinished((await startRedis({ dir, port: redis.port })).stop);
  await page.getByRole('alert').waitFor({ state: 'detached' });
  expect((await call('GET', '/healthz')).status).toBe(200);
});

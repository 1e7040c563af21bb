import { createBoard, startBoard } from 'duly/board';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { setUpBoard } from './support/board.ts';

const TOKENS = { token: 'the-token', readToken: 'the-read-token' };
const daily = { job: 'report', when: '0 9 * * *' };
const bearer = (token: string) => ({ Authorization: `Bearer ${token}` });

const logIn = (call, token: string, next = '/') =>
  call('POST', '/login', `${new URLSearchParams({ token, next })}`, {
    'Content-Type': 'application/x-www-form-urlencoded',
  });
const cookieOf = ({ headers }) => ({ Cookie: headers['set-cookie'][0].split(';')[0] });

/** Only the clock is moved. Timers stay real. */
function freezeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  return (ms: number) => vi.setSystemTime(Date.now() + ms);
}

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

describe('starting', () => {
  test('beyond loopback takes a token or a proxy', async () => {
    await expect(setUpBoard({ host: '0.0.0.0' })).rejects.toThrow(/DULY_TOKEN.*--behind-proxy/);
    const proxied = await setUpBoard({ host: '0.0.0.0', behindProxy: true });
    const foreign = { Host: 'jobs.test' };
    expect((await proxied.call('GET', '/api/queues', undefined, foreign)).status).toBe(200);
    vi.stubEnv('DULY_TOKEN', 'from-the-environment');
    const { call } = await setUpBoard({ host: '0.0.0.0' });
    expect((await call('GET', '/api/queues')).status).toBe(401);
    const headers = { ...foreign, ...bearer('from-the-environment') };
    expect((await call('GET', '/api/queues', undefined, headers)).status).toBe(200);
  });

  test('with a bad option is refused, and no token is shown', () => {
    expect(() => createBoard({ tokn: 'a' })).toThrow(/Did you mean "token"/);
    expect(() => createBoard({ token: '' })).toThrow(/1 to 1,000/);
    expect(() => createBoard({ token: 'two words' })).toThrow(/^(?!.*two words)token/);
    expect(() => createBoard({ readToken: 'a' })).toThrow(/DULY_TOKEN/);
    expect(() => createBoard({ token: 'a', readToken: 'a' })).toThrow(/different/);
    expect(() => createBoard({ readOnly: 'yes' })).toThrow(/readOnly must be a function/);
  });

  test('on a port that is taken says which, and how to choose another', async () => {
    const { url, redis } = await setUpBoard();
    const port = Number(new URL(url).port);
    await expect(startBoard({ redis, port, logger: false })).rejects.toMatchObject({
      code: 'PORT_IN_USE',
      message: expect.stringMatching(new RegExp(`Port ${port} .*PORT=`)),
    });
  });
});

describe('with no token', () => {
  test('a foreign Host is refused, unless it is allowed', async () => {
    const { call } = await setUpBoard({ allowedHosts: ['jobs.test'] });
    const status = async (Host, path = '/') =>
      (await call('GET', path, undefined, { Host })).status;
    for (const host of ['localhost:1', '[::1]:80', 'JOBS.test'])
      expect(await status(host)).toBe(200);
    expect(await status('other.test')).toBe(403);
    expect(await status('localhost.other.test', '/queues/api/queues')).toBe(403);
    expect(await status('other.test', '/healthz')).toBe(200);
  });

  test('writes from other sites are refused, in Bull Board too', async () => {
    const { call, url } = await setUpBoard();
    const foreign = [
      { 'Sec-Fetch-Site': 'cross-site' },
      { 'Sec-Fetch-Site': 'same-site' },
      { Origin: 'http://other.test' },
      { Origin: 'null' },
    ];
    for (const headers of foreign) {
      expect((await call('PUT', '/api/schedules/a', daily, headers)).status).toBe(403);
      expect((await call('PUT', '/queues/api/queues/pause', {}, headers)).status).toBe(403);
    }
    expect((await call('PUT', '/api/schedules/a', daily, { Origin: url })).status).toBe(200);
  });

  test('pages may load only from the board, and run no inline script', async () => {
    const { call } = await setUpBoard();
    for (const path of ['/', '/queues']) {
      const { headers, body } = await call('GET', path);
      expect(headers['content-security-policy']).toMatch(/^default-src 'self';(?!.*script-src)/);
      expect(body).not.toMatch(/(href|src)="(https?:)?\/\//);
    }
  });
});

describe('with tokens', () => {
  const PATHS = ['/', '/assets/board.js', '/api/openapi.json', '/page-data/overview', '/queues'];

  test('everything but /healthz needs one', async () => {
    const { call } = await setUpBoard(TOKENS);
    for (const path of [...PATHS, '/queues/api/queues', '/queues/static/favicon.ico']) {
      expect(await call('GET', path), path).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'Bearer' },
        body: { code: 'UNAUTHORIZED' },
      });
      expect((await call('GET', path, undefined, bearer(TOKENS.token))).status, path).toBe(200);
    }
    expect(await call('GET', '/healthz')).toMatchObject({ status: 200, body: { status: 'ok' } });
  });

  test('the read-only one looks, and changes nothing', async () => {
    const { call, producer } = await setUpBoard(TOKENS);
    await producer.enqueue('report');
    const session = cookieOf(await logIn(call, TOKENS.readToken));
    for (const headers of [bearer(TOKENS.readToken), session]) {
      const { body } = await call('GET', '/queues/api/queues', undefined, headers);
      expect(body.queues).toMatchObject([{ readOnlyMode: true }]);
      expect((await call('PUT', '/api/schedules/a', daily, headers)).status).toBe(403);
      expect((await call('PUT', '/queues/api/queues/pause', {}, headers)).status).toBe(403);
    }
    expect((await call('PUT', '/api/schedules/a', daily, bearer(TOKENS.token))).status).toBe(200);
  });

  test('a login holds no token, lasts a week, and ends when the token changes', async () => {
    const pass = freezeClock();
    const { call, url } = await setUpBoard(TOKENS);
    const login = await logIn(call, TOKENS.token, '/runs?status=failed');
    expect(login.headers.location).toBe('/runs?status=failed');
    expect(login.headers['set-cookie'][0]).toMatch(/^(?!.*the-token).*HttpOnly; SameSite=Lax/);
    const headers = { ...cookieOf(login), Host: new URL(url).host };
    const status = async (to) => (await to('GET', '/api/queues', undefined, headers)).status;

    expect(await status((await setUpBoard(TOKENS)).call)).toBe(200);
    expect(await status((await setUpBoard({ token: 'a-new-token' })).call)).toBe(401);
    pass(7 * 86_400_000 - 1);
    expect(await status(call)).toBe(200);
    pass(1);
    expect(await status(call)).toBe(401);
  });

  test('a login leads only to a page of the board', async () => {
    const { call } = await setUpBoard(TOKENS);
    for (const next of ['//other.test', '/\\other.test', 'http://other.test', '/\t/other.test']) {
      expect((await logIn(call, TOKENS.token, next)).headers.location).toBe('/');
    }
  });

  test('after five wrong ones, each attempt waits longer, but a login goes on', async () => {
    const pass = freezeClock();
    const { call } = await setUpBoard(TOKENS);
    const session = cookieOf(await logIn(call, TOKENS.token));
    const attempt = async (headers) => {
      const { status, headers: said } = await call('GET', '/api/queues', undefined, headers);
      return status === 429 ? `wait ${said['retry-after']}` : status;
    };
    for (let n = 0; n < 4; n++) expect(await attempt(bearer(`wrong-${n}`))).toBe(401);
    expect((await logIn(call, 'wrong-4')).status).toBe(401);
    expect(await attempt(bearer('wrong-5'))).toBe('wait 1');
    expect(await attempt(bearer(TOKENS.token))).toBe('wait 1');
    expect((await logIn(call, TOKENS.token)).status).toBe(429);
    expect(await attempt(session)).toBe(200);
    pass(1000);
    expect(await attempt(bearer('wrong-6'))).toBe('wait 2');
    pass(2000);
    expect(await attempt(bearer(TOKENS.token))).toBe(200);
  });

  test('a program that repeats an old one is slowed down, and holds nobody else up', async () => {
    const { call } = await setUpBoard(TOKENS);
    const status = async (token) => (await call('GET', '/', undefined, bearer(token))).status;
    for (let n = 0; n < 8; n++) expect(await status('old')).toBe(n < 5 ? 401 : 429);
    expect(await status(TOKENS.token)).toBe(200);
  });
});

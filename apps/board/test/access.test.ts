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

/** Fakes `Date` but not timers, and returns a function that advances it. */
function freezeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  return (ms: number) => vi.setSystemTime(Date.now() + ms);
}

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

describe('a board', () => {
  test('needs a token or a proxy to listen beyond loopback', async () => {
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

  test('rejects an invalid option without showing the token', () => {
    expect(() => createBoard({ tokn: 'a' })).toThrow(/Did you mean "token"/);
    expect(() => createBoard({ token: '' })).toThrow(/1 to 1,000/);
    expect(() => createBoard({ token: 'two words' })).toThrow(/^(?!.*two words)token/);
    expect(() => createBoard({ readToken: 'a' })).toThrow(/DULY_TOKEN/);
    expect(() => createBoard({ token: 'a', readToken: 'a' })).toThrow(/different/);
    expect(() => createBoard({ readOnly: 'yes' })).toThrow(/readOnly must be a function/);
  });

  test('names a port that is taken, and says how to choose another', async () => {
    const { url, redis } = await setUpBoard();
    const port = Number(new URL(url).port);
    await expect(startBoard({ redis, port, logger: false })).rejects.toMatchObject({
      code: 'PORT_IN_USE',
      message: expect.stringMatching(new RegExp(`Port ${port} .*PORT=`)),
    });
  });
});

describe('with no token', () => {
  test('an unknown Host header is refused unless allowedHosts lists it', async () => {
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

  test('every path but /healthz needs a token', async () => {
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

  test('the read-only token can read but not write', async () => {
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

  test('a session cookie does not contain the token, lasts a week, and ends when the token changes', async () => {
    const advance = freezeClock();
    const { call, url } = await setUpBoard(TOKENS);
    const login = await logIn(call, TOKENS.token, '/runs?status=failed');
    expect(login.headers.location).toBe('/runs?status=failed');
    expect(login.headers['set-cookie'][0]).toMatch(/^(?!.*the-token).*HttpOnly; SameSite=Lax/);
    const headers = { ...cookieOf(login), Host: new URL(url).host };
    const status = async (to) => (await to('GET', '/api/queues', undefined, headers)).status;

    expect(await status((await setUpBoard(TOKENS)).call)).toBe(200);
    expect(await status((await setUpBoard({ token: 'a-new-token' })).call)).toBe(401);
    advance(7 * 86_400_000 - 1);
    expect(await status(call)).toBe(200);
    advance(1);
    expect(await status(call)).toBe(401);
  });

  test('a login redirects only to a page of the board', async () => {
    const { call } = await setUpBoard(TOKENS);
    for (const next of ['//other.test', '/\\other.test', 'http://other.test', '/\t/other.test']) {
      expect((await logIn(call, TOKENS.token, next)).headers.location).toBe('/');
    }
  });

  test('each wrong token after the fifth doubles the wait, but sessions still work', async () => {
    const advance = freezeClock();
    const { call } = await setUpBoard(TOKENS);
    const session = cookieOf(await logIn(call, TOKENS.token));
    const attempt = async (headers) => {
      const { status, headers: received } = await call('GET', '/api/queues', undefined, headers);
      return status === 429 ? `wait ${received['retry-after']}` : status;
    };
    for (let n = 0; n < 4; n++) expect(await attempt(bearer(`wrong-${n}`))).toBe(401);
    expect((await logIn(call, 'wrong-4')).status).toBe(401);
    expect(await attempt(bearer('wrong-5'))).toBe('wait 1');
    expect(await attempt(bearer(TOKENS.token))).toBe('wait 1');
    expect((await logIn(call, TOKENS.token)).status).toBe(429);
    expect(await attempt(session)).toBe(200);
    advance(1000);
    expect(await attempt(bearer('wrong-6'))).toBe('wait 2');
    advance(2000);
    expect(await attempt(bearer(TOKENS.token))).toBe(200);
  });

  test('a client that repeats an old token is throttled without blocking others', async () => {
    const { call } = await setUpBoard(TOKENS);
    const status = async (token) => (await call('GET', '/', undefined, bearer(token))).status;
    for (let n = 0; n < 8; n++) expect(await status('old')).toBe(n < 5 ? 401 : 429);
    expect(await status(TOKENS.token)).toBe(200);
  });
});

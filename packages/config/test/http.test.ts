import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { isPermanent, requestedHold, requestedRetryDelay } from '@duly/job';
import { describe, expect, onTestFinished, test } from 'vitest';
import { attempt, dollars, errorsOf, jobOf, runEntry } from './support/load.ts';

async function serve(answer = (response, _request) => response.end('ok')) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, headers, body: await text(request) });
    answer(response, request);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

describe('an HTTP job', () => {
  test("sends the method, headers and body, with the run's id as an idempotency key", async () => {
    const { url, requests } = await serve();
    const http = {
      url: `${url}/a`,
      method: 'put',
      headers: { 'X-Team': 'ops' },
      body: { café: 1 },
    };
    const { result } = await runEntry({ http }, { facts: { runId: 'é:1\n' } });
    expect(result).toEqual({ status: 200, body: 'ok', truncated: false });
    expect(requests).toMatchObject([{ method: 'PUT', url: '/a', body: '{"café":1}' }]);
    expect(requests[0].headers).toMatchObject({
      'x-team': 'ops',
      'content-type': 'application/json',
      'idempotency-key': '%C3%A9:1%0A',
    });
  });

  test("sends the run's input as the body if the method allows a body and none is set", async () => {
    const { url, requests } = await serve();
    for (const http of [url, { url, method: 'POST' }, { url, body: 'own' }])
      await runEntry({ http }, { input: [1] });
    expect(requests.map(({ method, body }) => `${method} ${body}`)).toEqual([
      'GET ',
      'POST [1]',
      'POST own',
    ]);
  });

  test.each([
    [400, true],
    [404, true],
    [408, false],
    [429, false],
    [500, false],
    [503, false],
  ])(
    'fails on status %i, and whether the failure is permanent is %s',
    async (status, permanent) => {
      const { url } = await serve((response) => response.writeHead(status).end('no\nluck'));
      const { error } = await runEntry({ http: url });
      expect(error.message).toMatch(new RegExp(`^The server answered ${status} .*: no luck$`));
      expect(isPermanent(error)).toBe(permanent);
    },
  );

  test.each([
    ['120', 120_000],
    ['Fri, 01 Jan 2021 00:01:30 GMT', 90_000],
    ['Friday, 01-Jan-21 00:01:30 GMT', 90_000],
    ['Fri Jan  1 00:01:30 2021', 90_000],
    ['99999999999', 86_400_000],
    ['Thu, 31 Dec 2020 00:00:00 GMT', undefined],
    ['-5', undefined],
  ])('reads Retry-After: %s as a wait of %s ms', async (after, wait) => {
    const headers = { 'retry-after': after, date: 'Fri, 01 Jan 2021 00:00:00 GMT' };
    const { url } = await serve((response) => response.writeHead(429, headers).end());
    expect(requestedRetryDelay((await runEntry({ http: url })).error)).toBe(wait);
  });

  test.each([
    [true, 429, '120', { scope: 'job', ms: 120_000 }],
    ['tenant', 429, '99999', { scope: 'tenant', ms: 3_600_000 }],
    ['run', 429, 'soon', { scope: 'run', ms: 1000 }],
    [true, 503, '120', undefined],
    [false, 429, '120', undefined],
  ])(
    'with rateLimit: %s, status %i and Retry-After: %s places the hold %j',
    async (rateLimit, status, after, hold) => {
      const { url } = await serve((response) =>
        response.writeHead(status, { 'retry-after': after }).end(),
      );
      const { error } = await runEntry({ http: { url, rateLimit } });
      expect(requestedHold(error)).toEqual(hold && { ...hold, message: error.message });
    },
  );

  test('may be retried after a network error, whose message leaves the URL out', async () => {
    const { url } = await serve((response) => response.destroy());
    const { error } = await runEntry({ http: `${url}/hook` });
    expect(error.message).toBe('The request failed: the connection was cut (ECONNRESET).');
    expect(isPermanent(error)).toBe(false);
  });

  test('gives up on a stalled response at its timeout, or when it is aborted', async () => {
    const { url, requests } = await serve((response) => response.write('half'));
    const { ended, abort } = attempt((await jobOf({ http: url })).job);
    await expect.poll(() => requests).toHaveLength(1);
    abort();
    expect((await ended).error.message).toBe('Stopped.');
    const { error } = await runEntry({ http: { url, timeout: '50ms' } });
    expect(error.message).toBe('No complete response arrived within 50ms.');
  });

  test('keeps the first 16 KiB of a response, and does not wait for the remainder', async () => {
    const { url } = await serve((response) => response.write('€'.repeat(100_000)));
    expect((await runEntry({ http: url })).result).toEqual({
      status: 200,
      body: '€'.repeat(5461),
      truncated: true,
    });
  });

  test('follows a redirect within its origin, and no other', async () => {
    const other = await serve();
    const { url, requests } = await serve((response, request) => {
      const [status, location] = {
        '/old': [308, '/new'],
        '/away': [307, other.url],
        '/get': [302, '/new'],
        '/loop': [307, '/loop'],
      }[request.url] ?? [200, ''];
      response.writeHead(status, { location }).end();
    });
    const post = (path) => runEntry({ http: { url: url + path, body: 'b' } });
    expect((await post('/old')).result.status).toBe(200);
    expect(requests[1]).toMatchObject({ url: '/new', method: 'POST', body: 'b' });
    for (const path of ['/away', '/get', '/loop'])
      expect(isPermanent((await post(path)).error)).toBe(true);
    expect(other.requests).toEqual([]);
  });

  test('sends secrets, and masks them in a response that repeats them', async () => {
    const { url, requests } = await serve((response) => response.end(JSON.stringify(requests[0])));
    const http = {
      url: dollars(`${url}/#{HOOK}`),
      headers: { Authorization: dollars('Bearer #{T}') },
      body: { key: dollars('#{HOOK}') },
    };
    const { result, commands } = await runEntry(
      { http },
      { env: { HOOK: 'hunter2', T: 'sword"fish\n' } },
    );
    expect(requests).toMatchObject([
      {
        url: '/hunter2',
        body: '{"key":"hunter2"}',
        headers: { authorization: 'Bearer sword"fish' },
      },
    ]);
    expect(`${result.body} ${commands.get('job')}`).not.toMatch(/hunter2|sword/);
  });

  test("is refused for a bad method or header, with an error that omits the header's value", async () => {
    const file = dollars(
      'jobs:\n  a:\n    http:\n      url: http://localhost\n      method: POTS\n      headers:\n        X-Key: #{K}\n',
    );
    expect(await errorsOf('jobs.yaml', file, { env: { K: 'hunter2\r\nX: y' } })).toEqual([
      expect.stringMatching(/^5: .*Did you mean "POST"/),
      '7: The header X-Key holds a line break or a character beyond Latin-1. Encode it.',
    ]);
  });
});

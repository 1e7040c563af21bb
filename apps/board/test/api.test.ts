import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { Validator } from '@seriousme/openapi-schema-validator';
import { defineJob, RateLimitError } from 'duly';
import { describe, expect, type MockInstance, test, vi } from 'vitest';
import { latch } from '../../../test/support/duly.ts';
import { setUpBoard } from './support/board.ts';
import { openApiClient } from './support/openapi-client.ts';

const daily = { job: 'report', when: '0 9 * * *' };
const ids = ({ items }) => items.map(({ id }) => id);

describe('through the API', () => {
  test('the OpenAPI document is valid, and has a route for each producer method', async () => {
    const { get, producer } = await setUpBoard();
    const document = await get('/api/openapi.json');
    expect(await new Validator().validate(document)).toEqual({ valid: true });

    const names = Object.values(document.paths).flatMap((methods) =>
      Object.values(methods).map(({ operationId }) => operationId),
    );
    const calls = ['schedules', 'runs', 'queues', 'tenants', 'holds', 'workers', 'values'].flatMap(
      (part) => Object.keys(producer[part]).map((call) => `${part}.${call}`),
    );
    // `runs.open` only creates a handle, so it needs no route.
    expect(calls.filter((call) => !names.includes(call))).toEqual(['runs.open']);
    expect(new Set(names).size).toBe(names.length);
  });

  test('a schedule is created, read, paused, moved, run, backfilled and removed', async () => {
    const board = await setUpBoard();
    const api = await openApiClient(board);
    const id = 'team/a:b 100% ?#é';
    const body = { id, ...daily, timezone: 'Europe/Berlin', input: { team: 'ops' } };
    expect(await api('schedules.create', { body })).toMatchObject({ ...body, warnings: [] });

    const read = await api('schedules.get', { id });
    expect(read).toEqual(JSON.parse(JSON.stringify(await board.producer.schedules.get(id))));
    const edited = await api('schedules.set', { id, body: { ...read, input: 2, limit: null } });
    expect(edited).toMatchObject({ input: 2, createdAt: read.createdAt });

    const paused = await api('schedules.pause', { id, body: { note: 'Migrating' } });
    expect(paused).toMatchObject({ state: 'paused', pause: { note: 'Migrating' } });
    expect((await api('schedules.resume', { id })).state).toBe('active');
    const at = new Date(Date.now() + 3 * 86_400_000).toISOString();
    await api('schedules.reschedule', { id, body: { at } });

    const run = await api('schedules.runNow', { id });
    const history = await api('schedules.history', { id, query: { limit: 5 } });
    expect(history.items).toMatchObject([{ runId: run.id, trigger: 'manual' }]);
    const range = { from: '2020-01-01', to: '2020-01-03' };
    expect(await api('schedules.backfill', { id, body: range })).toEqual({ count: 3 });
    expect(await api('schedules.remove', { id })).toEqual({ count: 1 });
    expect(await board.producer.schedules.get(id)).toBeUndefined();
  });

  test('many schedules are set, synced, listed, selected, exported and imported', async () => {
    const api = await openApiClient(await setUpBoard());
    const body = ['a', 'b', 'c'].map((id) => ({ id, ...daily, tags: id < 'c' ? ['ops'] : [] }));
    await api('schedules.setMany', { body });
    const sync = { schedules: [{ id: 'd', ...daily }], source: 'deploy' };
    expect((await api('schedules.sync', { body: sync })).added).toEqual(['d']);

    const first = await api('schedules.list', { query: { limit: 3 } });
    expect(ids(first)).toEqual(['a', 'b', 'c']);
    expect(ids(await api('schedules.list', { query: { cursor: first.cursor } }))).toEqual(['d']);
    expect(await api('schedules.pauseMany', { body: { tag: 'ops' } })).toEqual({ count: 2 });
    expect(await api('schedules.counts')).toMatchObject({ paused: 2, total: 4 });
    expect((await api('schedules.next')).id).toBe('c');
    expect(await api('schedules.resumeMany', { body: { all: true } })).toEqual({ count: 2 });

    const exported = await api('schedules.export', { query: { tag: 'ops' } });
    expect(await api('schedules.runNowMany', { body: { tag: 'ops', gap: '1s' } })).toHaveLength(2);
    expect(await api('schedules.removeMany', { body: { all: true } })).toEqual({ count: 4 });
    expect((await api('schedules.import', { body: exported })).added).toEqual(['a', 'b']);
  });

  test('a run is enqueued, waited for, read, retried and cancelled', async () => {
    const board = await setUpBoard();
    const api = await openApiClient(board);
    let fixed = false;
    const run = (input, { log }) => {
      log.info('Adding');
      if (!fixed) throw new Error('Not yet');
      return input + 1;
    };
    await board.work([defineJob({ name: 'add', retry: { attempts: 1 }, run })]);
    const { id } = await api('enqueue', { body: { job: 'add', input: 1, id: 'first' } });
    expect(await api('runs.wait', { id })).toMatchObject({ error: { message: 'Not yet' } });
    expect(await api('runs.logs', { id })).toEqual([expect.stringContaining('Adding')]);
    expect((await api('runs.list', { query: { status: 'failed' } })).items).toHaveLength(1);
    expect(await api('runs.retryMany', { body: { job: 'other' } })).toEqual({ count: 0 });

    fixed = true;
    await api('runs.retry', { id });
    expect((await api('runs.wait', { id, query: { timeout: 30_000 } })).result).toBe(2);
    const [later] = await api('enqueueMany', { body: [{ job: 'add', delay: '1h' }] });
    await api('runs.cancel', { id: later.id, body: { reason: 'Not needed' } });
    await api('runs.wait', later);
    expect(await api('runs.get', later)).toMatchObject({
      status: 'cancelled',
      reason: 'Not needed',
    });
    expect((await api('workers.list')).items).toMatchObject([{ jobs: ['add'] }]);
  });

  test("a run's steps are listed, and it is sent messages", async () => {
    const board = await setUpBoard();
    const api = await openApiClient(board);
    await board.work([defineJob({ name: 'approve', run: (_, ctx) => ctx.receive('approved') })]);
    const { id } = await api('enqueue', { body: { job: 'approve' } });
    const waiting = { name: 'approved', kind: 'receive', status: 'waiting', topic: 'approved' };
    await expect.poll(() => api('runs.steps', { id })).toMatchObject([waiting]);
    const body = { topic: 'approved', data: { secret: 1 }, id: 'once' };
    expect(await api('runs.send', { id, body })).toEqual({ created: true });
    expect(await api('runs.wait', { id })).toMatchObject({ result: { secret: 1 } });
    expect(await api('runs.send', { id, body })).toEqual({ created: false });
    const { items } = await board.get('/api/changes');
    expect(items).toMatchObject([{ action: 'runs.send', runId: id }, { action: 'enqueue' }]);
    expect(JSON.stringify(items)).not.toContain('secret');
  });

  test('groups, queues, limits, values and previews answer as the library does', async () => {
    const api = await openApiClient(await setUpBoard());
    const { id } = await api('groups.create', { body: { hold: true } });
    await api('groups.add', { id, body: { job: 'report', queue: 'slow' } });
    await api('groups.release', { id });
    expect((await api('groups.get', { id })).status).toBe('open');
    await api('groups.cancel', { id, body: { reason: 'Enough' } });
    expect(await api('groups.wait', { id })).toMatchObject({ status: 'cancelled' });

    await api('queues.pause', { id: 'slow' });
    await api('queues.setLimits', { id: 'slow', body: { concurrency: 2 } });
    expect((await api('queues.list')).items).toMatchObject([{ name: 'slow', paused: true }]);
    expect((await api('queues.getLimits', { id: 'slow' })).concurrency).toBe(2);
    await api('queues.resume', { id: 'slow' });
    await api('queues.setOverallLimits', { body: { rate: { max: 5, per: '1s' } } });
    expect((await api('queues.getOverallLimits')).rate).toEqual({ max: 5, per: 1000 });

    await api('values.set', { id: 'n', body: { value: 1 } });
    await api('values.increment', { id: 'n', body: { by: 2 } });
    expect(await api('values.get', { id: 'n' })).toEqual({ value: 3 });
    await api('values.remove', { id: 'n' });
    const preview = await api('schedules.preview', { body: { when: 'at 2099-01-01T09:00' } });
    expect(preview.slots).toEqual(['2099-01-01T09:00:00.000Z']);
  });

  test('tenants are set and paused, holds are lifted, and runs are moved', async () => {
    const board = await setUpBoard();
    const api = await openApiClient(board);
    const id = 'a/b';
    await api('tenants.setDefaults', { body: { concurrency: 2 } });
    expect(await api('tenants.getDefaults')).toEqual({ concurrency: 2 });
    await api('tenants.set', { id, body: { weight: 3, rate: { max: 5, per: '1s' } } });
    expect((await api('tenants.pause', { id })).paused).toBe(true);
    await api('tenants.resume', { id });
    const tenant = {
      name: id,
      paused: false,
      weight: 3,
      concurrency: 2,
      rate: { max: 5, per: 1000 },
    };
    expect([await api('tenants.get', { id })]).toEqual((await api('tenants.list')).items);
    expect(await api('tenants.get', { id })).toEqual(tenant);

    const body = {
      job: 'call',
      id: 'r',
      tenant: id,
      at: '2090-01-01 09:00',
      timezone: 'Asia/Tokyo',
    };
    expect(await api('enqueue', { body })).toEqual({ id: 'r', created: true });
    expect(await api('enqueue', { body })).toEqual({ id: 'r', created: false });
    const { items } = await api('runs.list', { query: { tenant: id } });
    expect(items).toMatchObject([{ tenant: id, dueAt: '2090-01-01T00:00:00.000Z' }]);
    await api('runs.reschedule', { id: 'r', body: { delay: 0 } });

    const errors = [new RateLimitError('429', { after: '1h', scope: 'tenant' })];
    await board.work([
      defineJob({ name: 'call', run: () => errors[0] && Promise.reject(errors.pop()) }),
    ]);
    await expect.poll(async () => (await api('holds.list')).items).toMatchObject([{ tenant: id }]);
    expect(await api('holds.lift', { body: { tenant: id } })).toEqual({ count: 1 });
    expect((await api('runs.wait', { id: 'r' })).status).toBe('succeeded');
  });

  test('events are streamed until the board stops', async () => {
    const { url, call, stop } = await setUpBoard();
    const { body, headers } = await fetch(`${url}/api/events?type=message`);
    expect(headers.get('Content-Type')).toMatch(/^text\/event-stream/);
    await call('POST', '/api/events', { topic: 'deploy', data: 'line\nbreak' });
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    let text = '';
    while (!text.includes('data: ')) text += (await reader.read()).value;
    expect(JSON.parse(text.split('data: ')[1])).toMatchObject({ data: 'line\nbreak' });
    await stop();
    expect(await reader.read().catch(() => ({ done: true }))).toMatchObject({ done: true });
  });

  test.for([
    [3, 'gets every event'],
    [60, 'is disconnected'],
  ])('a client that falls %i MB behind on events %s', async ([megabytes, outcome]) => {
    const { url, producer } = await setUpBoard();
    const [response] = await once(httpGet(`${url}/api/events?type=message`), 'response');
    response.on('error', () => {});
    let published = 0;
    await producer.subscribe('message', () => published++);
    for (let count = 1; count <= 2 * megabytes; count++) {
      await producer.publish('topic', 'x'.repeat(500_000));
      await expect.poll(() => published, { interval: 1 }).toBe(count);
    }

    async function read() {
      let text = '';
      for await (const chunk of response) {
        text += chunk;
        if (text.split('data: ').length > published) return 'gets every event';
      }
      return 'is disconnected';
    }
    expect(await read().catch(() => 'is disconnected')).toBe(outcome);
  });

  test('an event stream is closed if its client disconnects before it starts', async () => {
    const asked = latch();
    let end: MockInstance;
    async function user({ res: response }) {
      end = vi.spyOn(response, 'end');
      asked.open();
      await once(response, 'close');
    }
    const { url } = await setUpBoard({ user });
    const leaving = new AbortController();
    const asking = fetch(`${url}/api/events`, { signal: leaving.signal });
    await asked.opened;
    leaving.abort();
    await expect(asking).rejects.toThrow(/abort/);
    await expect.poll(() => end.mock.calls).toHaveLength(1);
  });

  test.each(['.', '..', '-', 'pause', 'a/../b'])(
    'a schedule with the id %s can be written and read',
    async (id) => {
      const { call, get } = await setUpBoard();
      const path = `/api/schedules/-?${new URLSearchParams({ id })}`;
      await call('PUT', path, daily);
      expect((await get(path)).id).toBe(id);
      expect((await get(`/api/schedules/${encodeURIComponent(id)}`)).id).toBe(id);
    },
  );
});

describe('a request', () => {
  const deep = (levels: number) => `${'['.repeat(levels)}${']'.repeat(levels)}`;
  const withInput = (input: string) => `{"job":"report","input":${input}}`;
  const set = (more) => ['PUT', '/api/schedules/new', { ...daily, ...more }];

  test('that is invalid gets a status, a code and a helpful message, and changes nothing', async () => {
    const { call, get, producer, logs } = await setUpBoard();
    await producer.schedules.set({ id: 'used', ...daily });
    const cases = [
      [set({ when: '61 * * * *' }), 400, 'INVALID_WHEN', /61/],
      [set({ timezone: 'Europe/Berln' }), 400, 'INVALID_TIMEZONE', /Europe\/Berlin/],
      [set({ timzone: 'UTC' }), 400, 'UNKNOWN_OPTION', /Did you mean "timezone"/],
      [set({ dst: { gapp: 'run' } }), 400, 'UNKNOWN_OPTION', /^dst .*"gap"/],
      [set({ when: 5 }), 400, 'INVALID_OPTION', /^when must be text or a list, but is 5/],
      [set({ when: undefined }), 400, 'INVALID_OPTION', /^when is missing/],
      [set({ tags: ['a', 1] }), 400, 'INVALID_OPTION', /^tags\[1\] must be text/],
      [set({ missed: 'never' }), 400, 'INVALID_OPTION', /"latest" or "all" or "skip"/],
      [set({ id: 'other' }), 400, 'INVALID_ID', /Leave out/],
      [['POST', '/api/schedules', { id: 'used', ...daily }], 409, 'SCHEDULE_EXISTS', /used/],
      [['POST', '/api/schedules/remove', {}], 400, 'INVALID_OPTION', /all: true/],
      [['POST', '/api/schedules/none/pause'], 404, 'SCHEDULE_NOT_FOUND', /none/],
      [['GET', '/api/schedules?limit=1001'], 400, 'LIMIT_EXCEEDED', /1000/],
      [['GET', '/api/schedules?limit=many'], 400, 'INVALID_OPTION', /^limit must be a number/],
      [['GET', '/api/schedules?tag=a&tag=b'], 400, 'INVALID_OPTION', /^tag must be text/],
      [['GET', '/api/schedules?stat=paused'], 400, 'UNKNOWN_OPTION', /"state"/],
      [['GET', '/api/changes?cursor=x'], 400, 'INVALID_OPTION', /cursor/],
      [['GET', '/api/schedules/%E0%A4%A'], 400, 'INVALID_REQUEST', /decode/],
      [['GET', '/api/runs/none'], 404, 'RUN_NOT_FOUND', /none/],
      [['GET', '/api/nothing'], 404, 'NOT_FOUND', /openapi\.json/],
      [['POST', '/api/runs', '{"job":'], 400, 'INVALID_REQUEST', /JSON/],
      [['POST', '/api/runs', '[]'], 400, 'INVALID_OPTION', /must be an object/],
      [
        ['POST', '/api/runs', 'job=a', { 'Content-Type': 'text/plain' }],
        415,
        'INVALID_REQUEST',
        /JSON/,
      ],
      [['POST', '/api/runs', withInput(deep(65))], 400, 'LIMIT_EXCEEDED', /64/],
      [['POST', '/api/runs', withInput(deep(500_000))], 400, 'LIMIT_EXCEEDED', /64/],
      [['POST', '/queues/api/queues/a/add', deep(1000)], 400, 'LIMIT_EXCEEDED', /64/],
      [['POST', '/api/runs', withInput(`"${'x'.repeat(2 ** 20)}"`)], 400, 'LIMIT_EXCEEDED', /MiB/],
      [
        ['POST', '/api/runs', withInput(`"${'x'.repeat(2 ** 21)}"`)],
        413,
        'LIMIT_EXCEEDED',
        /2 MiB/,
      ],
    ];
    for (const [request, status, code, words] of cases) {
      expect.soft(await call(...request), `${request[0]} ${request[1]}`).toMatchObject({
        status,
        body: { code, message: expect.stringMatching(words) },
      });
    }
    expect(ids(await get('/api/schedules'))).toEqual(['used']);
    expect((await get('/api/runs')).items).toEqual([]);
    expect((await get('/api/changes')).items).toMatchObject([{ origin: { via: 'code' } }]);
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
  });

  test('is accepted if its input is 64 levels deep or has a __proto__ key', async () => {
    const { call, producer } = await setUpBoard();
    const list = `{"source":"s","schedules":[{"id":"a","when":"@daily",${withInput(deep(64)).slice(1)}]}`;
    expect((await call('POST', '/api/schedules/sync', list)).status).toBe(200);
    const { body } = await call('POST', '/api/runs', withInput('{"__proto__":{"a":1}}'));
    expect(JSON.stringify((await producer.runs.get(body.id)).input)).toBe('{"__proto__":{"a":1}}');
  });
});

test('changes are recorded with time and origin, and without inputs', async () => {
  const board = await setUpBoard({ user: (request) => request.headers['x-user'] });
  const headers = { 'X-User': 'ada', 'User-Agent': 'deploy/1', 'X-Forwarded-For': '192.0.2.7' };
  await board.call('PUT', '/api/schedules/a', { ...daily, input: 'secret' }, headers);
  await board.call('POST', '/api/schedules/preview', daily);
  await board.call('POST', '/api/schedules/sync', { schedules: [], source: 's', dryRun: true });
  await board.call('POST', '/api/queues/mail/pause');
  await board.call('POST', '/api/schedules/a/pause', { note: 'Migrating' });

  const api = await openApiClient(board);
  const first = await api('changes.list', { query: { limit: 2 } });
  const second = await api('changes.list', { query: { cursor: first.cursor } });
  expect(first.items).toMatchObject([
    { action: 'schedules.pause', scheduleId: 'a', detail: 'Migrating' },
    { action: 'queues.pause', detail: 'mail' },
  ]);
  expect(second.items).toEqual([
    {
      at: expect.toSatisfy((at) => Math.abs(Date.parse(at) - Date.now()) < 60_000),
      action: 'schedules.set',
      scheduleId: 'a',
      detail: '0 9 * * *, in UTC',
      effect: 'added',
      origin: {
        address: '127.0.0.1',
        forwardedFor: '192.0.2.7',
        access: 'open',
        user: 'ada',
        agent: 'deploy/1',
      },
    },
  ]);
  expect((await api('changes.list', { query: { scheduleId: 'a' } })).items).toHaveLength(2);
});

test('each change to a schedule is recorded once, as its own visitor made it', async () => {
  const board = await setUpBoard({ user: (request) => request.headers['x-user'] });
  const users = ['ada', 'bob', 'cy', 'di'];
  const put = (user, when) =>
    board.call('PUT', `/api/schedules/${user}`, { ...daily, when }, { 'X-User': user });
  for (const when of ['@daily', '@daily', '@weekly']) {
    await Promise.all(users.map((user) => put(user, when)));
  }
  await board.call('POST', '/api/schedules/pause', { all: true }, { 'X-User': 'eve' });

  const api = await openApiClient(board);
  for (const user of users) {
    expect((await api('changes.list', { query: { scheduleId: user } })).items).toMatchObject([
      { action: 'schedules.pauseMany', origin: { user: 'eve' } },
      { diff: { when: { from: '@daily', to: '@weekly' } }, origin: { user } },
      { effect: 'added', origin: { user } },
    ]);
  }
  const { items } = await api('changes.list');
  expect(items).toHaveLength(9);
  expect(items[0]).toMatchObject({ action: 'schedules.pauseMany', detail: 'all 4', count: 4 });
});

// Tests the main guarantee: each time a schedule comes due, the job runs or a record says why not.
import { startRedis } from '@duly/local-redis';
import { expect, inject, onTestFinished, test } from 'vitest';
import { setUp } from './support/duly.ts';
import { folderWith, startScript } from './support/program.ts';

/** Spawns a worker process, which does not connect to Redis until `start` is called. */
function loadWorker(settings) {
  const json = JSON.stringify({ redis: inject('redisUrl'), ...settings });
  const program = startScript('test/support/guarantee-worker.ts', [json]);
  return {
    ...program,
    async start() {
      await program.says(/^loaded$/m);
      program.signal('SIGUSR2');
      await program.says(/^ready$/m);
    },
    async end(signal) {
      program.signal(signal);
      await program.ended;
    },
    /** The handler starts that the process has printed. */
    starts: () =>
      [...program.output().matchAll(/^start (.*)\n/gm)].map(([, json]) => JSON.parse(json)),
  };
}

const passed = (instant) => expect.poll(Date.now).toBeGreaterThan(instant);

test('three workers share 50 schedules due every second, and run each slot once, none early', async () => {
  const { prefix, producer, history } = setUp();
  const workers = [1, 2, 3].map(() => loadWorker({ prefix, concurrency: 2 }));
  await Promise.all(workers.map((worker) => worker.start()));

  // With `missed: 'all'`, a slot runs even if the test's machine stalls across the next one.
  const rule = { job: 'note', when: '* * * * * *', limit: 4, missed: 'all' };
  const ids = Array.from({ length: 50 }, (_, n) => `schedule-${n}`);
  const schedules = await producer.schedules.setMany(ids.map((id) => ({ id, ...rule })));
  const starts = () => workers.flatMap((worker) => worker.starts());
  await expect.poll(() => starts().length).toBeGreaterThanOrEqual(200);
  await Promise.all(workers.map((worker) => worker.end('SIGTERM')));

  expect(starts()).toHaveLength(200);
  expect(starts().filter(({ at, dueAt }) => at < dueAt)).toEqual([]);
  for (const worker of workers) expect(worker.starts().length).toBeGreaterThanOrEqual(10);
  for (const { id, createdAt } of schedules) {
    const slots = [1, 2, 3, 4].map((n) => (Math.floor(+createdAt / 1000) + n) * 1000);
    const own = starts().filter(({ scheduleId }) => scheduleId === id);
    expect(own.map(({ dueAt }) => dueAt).sort()).toEqual(slots);
    expect(await history(id)).toMatchObject(
      slots.map((slot) => ({ status: 'succeeded', dueAt: new Date(slot) })),
    );
  }
});

test('a slot that passes while everything is down, Redis too, runs late when the same schedule is set', async () => {
  const dir = folderWith();
  const before = await startRedis({ dir });
  onTestFinished(before.stop);
  const { prefix, producer } = setUp({ redis: before.url });
  const old = loadWorker({ redis: before.url, prefix });
  await old.start();
  const slot = Date.now() + 3000;
  const schedule = { id: 'hourly', job: 'note', when: 'every 1h', startAt: new Date(slot) };
  await producer.schedules.set(schedule);
  await old.end('SIGKILL');
  await producer.close();
  await before.stop();

  const next = loadWorker({ redis: before.url, prefix, schedules: [schedule] });
  await passed(slot + 500);
  const after = await startRedis({ dir, port: before.port });
  onTestFinished(after.stop);
  const { history, producer: reader } = setUp({ redis: after.url, prefix });
  await next.start();

  await expect
    .poll(() => history('hourly'))
    .toMatchObject([{ status: 'succeeded', dueAt: new Date(slot) }]);
  await next.end('SIGTERM');
  expect(old.starts()).toEqual([]);
  expect(next.starts()).toMatchObject([{ dueAt: slot, attempt: 1 }]);
  expect(next.starts()[0].at).toBeGreaterThan(slot + 500);
  expect((await reader.schedules.get('hourly')).nextRunAt).toEqual(new Date(slot + 3_600_000));
});

test('of ten slots that pass with no worker, the newest runs and history has the other nine', async () => {
  const { prefix, producer, history } = setUp();
  const first = Date.now() + 2000;
  const slot = (n) => new Date(first + (n - 1) * 100);
  const rule = { job: 'note', when: 'every 100ms', startAt: slot(1), endAt: slot(10) };
  await producer.schedules.set({ id: 'often', ...rule });
  const worker = loadWorker({ prefix });
  await passed(+slot(10));
  await worker.start();

  await expect
    .poll(() => history('often'))
    .toMatchObject([
      { status: 'missed', dueAt: slot(1), until: slot(9), count: 9, reason: expect.any(String) },
      { status: 'succeeded', dueAt: slot(10) },
    ]);
  await worker.end('SIGTERM');
  expect(worker.starts()).toMatchObject([{ dueAt: +slot(10) }]);
});

test('a run whose worker is killed is finished by another, without using an attempt', async () => {
  const { prefix, producer, history } = setUp();
  const doomed = loadWorker({ prefix, lockDuration: '2s', hang: true });
  const other = loadWorker({ prefix, lockDuration: '2s' });
  await doomed.start();
  await producer.schedules.set({ id: 'once', job: 'note', when: 'every 1h', immediately: true });
  await expect.poll(doomed.starts).toHaveLength(1);
  await other.start();
  await doomed.end('SIGKILL');

  const [{ runId, dueAt }] = doomed.starts();
  await expect
    .poll(() => history('once'))
    .toMatchObject([{ status: 'succeeded', runId, attempts: 1 }]);
  await other.end('SIGTERM');
  expect(other.starts()).toMatchObject([{ runId, dueAt, attempt: 1 }]);
  expect((await producer.runs.get(runId)).result).toBe(other.pid);
});

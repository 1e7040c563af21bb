import { defineJob, PermanentError } from 'duly';
import { expect, test } from 'vitest';
import { latch } from '../../../test/support/duly.ts';
import { setUpCli } from './support/run.ts';

test('failures are listed by job and cause, searched, and retried by their cause', async () => {
  const { duly, producer, work } = setUpCli();
  const run = ({ customer }) =>
    Promise.reject(new PermanentError(customer > 9 ? `No card ${customer}` : 'Down'));
  const worker = await work([
    defineJob({ name: 'bill', run }),
    defineJob({ name: 'archive', run() {} }),
  ]);
  const runs = await producer.enqueueMany(
    [1, 4711, 4712].map((customer) => ({ job: 'bill', input: { customer } })),
  );
  await Promise.all(runs.map((one) => one.wait()));
  await worker.stop();

  expect((await duly('jobs list --sort failed')).out).toMatch(/\nbill .* 3 \(100%\) .* No card \*/);
  expect((await duly('jobs get bill --span hour')).out).toMatch(
    /\n2 +failed +\S+ +No card \*\n1 +failed +\S+ +Down/,
  );
  expect(await duly('runs list --text customer":4711')).toMatchObject({
    out: expect.stringMatching(/\{"customer":4711\} +No card 4711\n$/),
    err: 'Searched 3 of 3 runs.\n',
  });
  expect((await duly('runs retry --error "No card *" --dry-run')).out).toBe(
    'Would retry 2 runs.\n',
  );
  expect((await duly('runs retry --error "No card *"')).out).toBe('Retried 2 runs.\n');
  expect((await duly('jobs list --span week')).code).toBe(2);
});

test('many runs are cancelled only after their count has been confirmed', async () => {
  const { duly, json, producer } = setUpCli();
  await producer.enqueueMany(['a', 'a', 'b'].map((job) => ({ job })));
  expect(await duly('runs cancel --job a')).toMatchObject({
    code: 2,
    err: expect.stringMatching(/cancels 2 runs.*--yes/),
  });
  expect((await duly('runs cancel --job a', { isTTY: true, stdin: 'n\n' })).err).toContain(
    'Nothing was changed',
  );
  expect((await duly('runs cancel')).code).toBe(2);
  expect((await duly('runs cancel --job a', { isTTY: true, stdin: 'y\n' })).out).toBe(
    'Cancelled 2 runs.\n',
  );
  expect(await json('runs cancel --all --yes')).toEqual({ count: 1 });
});

test('a job is paused, and the commands show what waits, who works and what comes next', async () => {
  const { duly, producer, work } = setUpCli();
  const { opened } = latch();
  await work([defineJob({ name: 'export', run: () => opened })], { version: '2.4.1' });
  await producer.enqueue('export', 1, { tenant: 'acme' });
  await expect
    .poll(async () => (await duly('workers list')).out)
    .toMatch(/2\.4\.1 .* export for \d/);
  expect(await duly('jobs pause export')).toMatchObject({
    out: 'The job "export" is paused.\n',
    err: '',
  });
  expect((await duly('jobs pause exprot')).err).toContain('No live worker has the job "exprot"');
  expect((await duly('jobs get exprot')).err).toContain('No live worker has the job "exprot"');
  expect((await duly('jobs get export')).err).toBe('');

  await producer.enqueueMany([
    { job: 'export', tenant: 'acme' },
    { job: 'export', id: 'later', delay: '2h' },
  ]);
  await expect
    .poll(async () => (await duly('runs waiting')).out)
    .toMatch(/\n1 .* export +The job "export" is paused/);
  await expect
    .poll(async () => (await duly('tenants usage')).out)
    .toMatch(/acme +active +1 +1 +1 /);
  expect((await duly('runs upcoming')).err).toBe('No slots or runs come due.\n');
  expect((await duly('runs upcoming --within 3h')).out).toMatch(/export +later/);
  await duly('jobs resume export');
  await expect.poll(async () => (await duly('runs waiting')).err).toBe('No runs are waiting.\n');
});

test('a retry of a run that has succeeded is refused with the reason', async () => {
  const { duly, work } = setUpCli();
  await work([defineJob({ name: 'export', run() {} })]);
  await duly('enqueue export --id done --wait');
  expect(await duly('runs retry done')).toMatchObject({
    code: 1,
    err: 'error: Run "done" has succeeded. Only a failed run can be retried.\n',
  });
});

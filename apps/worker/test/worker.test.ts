import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { isRunning } from '../../../test/support/is-running.ts';
import { folderWith, startScript } from '../../../test/support/program.ts';

const HOLD = 'echo $$ > started; while [ ! -e go ]; do sleep 0.05; done; rm go started';

function start(name, text, flags = [], env = {}) {
  const kit = setUp();
  const folder = folderWith({ [name]: text });
  const path = (file) => join(folder, file);
  const worker = startScript('apps/worker/src/main.ts', [path(name), ...flags], {
    REDIS_URL: kit.redis,
    DULY_PREFIX: kit.prefix,
    HOME: folder,
    ...env,
  });
  async function hold() {
    const run = await kit.producer.enqueue('hold');
    await expect
      .poll(() => existsSync(path('started')) && readFileSync(path('started'), 'utf8'))
      .toMatch(/\n/);
    return run;
  }
  return { ...kit, worker, path, hold };
}

test('SIGHUP reloads a valid edit and survives an invalid one, and SIGTERM drains', async () => {
  const jobs = (more) => `jobs:
  hold: { command: '${HOLD}' }
  boot: { command: 'echo "$KEY"', env: { KEY: '\${API_KEY}' }, when: '@reboot' }
  ${more}\n`;
  const first = jobs("old: { command: 'true', when: '@yearly' }");
  const { worker, producer, path, hold, statuses } = start('jobs.yaml', first, [], {
    API_KEY: 'hunter2',
  });
  await worker.says(/Loaded jobs\.yaml/);
  await expect.poll(() => statuses('boot')).toEqual(['succeeded']);

  writeFileSync(path('jobs.yaml'), '');
  worker.signal('SIGHUP');
  await worker.says(/old jobs continue.*empty or cut off/);
  const overReload = await hold();

  writeFileSync(path('jobs.yaml'), jobs("new: { command: 'true', when: every 100ms, limit: 1 }"));
  worker.signal('SIGHUP');
  await worker.says(/"scheduleIds":\["old"\]/);
  await expect.poll(() => statuses('new')).toContain('succeeded');
  writeFileSync(path('go'), '');
  expect(await overReload.wait()).toMatchObject({ status: 'succeeded', attempts: 1 });
  await expect.poll(() => producer.schedules.get('old')).toBeUndefined();

  const overStop = await hold();
  worker.signal('SIGTERM');
  await worker.says(/Waiting for active runs to end/);
  writeFileSync(path('go'), '');
  expect(await worker.ended).toBe(0);
  expect((await overStop.get()).status).toBe('succeeded');

  const { items } = await producer.schedules.history('boot');
  expect(items).toHaveLength(1);
  expect(await producer.runs.logs(items[0].runId)).toEqual([
    expect.stringMatching(/\$\{API_KEY\}$/),
  ]);
  expect(worker.output() + JSON.stringify(await producer.schedules.export())).not.toContain(
    'hunter2',
  );
});

test("a crontab's worker names its zone, and a second signal ends its commands at once", async () => {
  const crontab = `# duly-id: hold\n@yearly ${HOLD}\n`;
  const { worker, producer, path, hold } = start('crontab', crontab, [], { TZ: 'Asia/Tokyo' });
  await worker.says(/this host's zone, Asia\/Tokyo.*Loaded crontab/s);
  expect(await producer.schedules.get('hold')).toMatchObject({
    timezone: 'Asia/Tokyo',
    source: 'crontab',
  });
  const run = await hold();
  const pid = Number(readFileSync(path('started'), 'utf8'));

  const signals = setInterval(() => worker.signal('SIGINT'), 100);
  expect(await worker.ended.finally(() => clearInterval(signals))).toBe(130);
  await expect.poll(() => isRunning(pid)).toBe(false);
  expect((await run.get()).status).toBe('waiting');
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { folderWith, startScript } from '../../../test/support/program.ts';

test("a jobs file's warning is logged once with its line, and @reboot causes none", async () => {
  const { redis, prefix } = setUp();
  const folder = folderWith({
    'jobs.yaml': `jobs:
  a: { command: 'true', when: '0 10 * * ? *' }
  b: { command: 'true', when: '@reboot' }\n`,
  });
  const env = { REDIS_URL: redis, DULY_PREFIX: prefix };
  const worker = startScript('apps/worker/src/main.ts', [join(folder, 'jobs.yaml')], env);
  await worker.says(/Loaded jobs\.yaml/);
  expect(worker.output().match(/^.*(EventBridge|@reboot).*$/gm)).toEqual([
    expect.stringContaining('jobs.yaml:2'),
  ]);
});

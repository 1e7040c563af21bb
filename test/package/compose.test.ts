// Tests docker-compose.yml and the Dockerfile, as far as that is possible without Docker.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startRedis } from '@duly/local-redis';
import { parseDuration } from '@duly/recurrence';
import { expect, inject, onTestFinished, test } from 'vitest';
import { compose, onThisHost, serviceOnThisHost, services } from '../support/compose.ts';
import { folderWith, ROOT, startProgram } from '../support/program.ts';
import { buildImage } from './support/image.ts';
import { run } from './support/run.ts';

test('the file fits the Compose schema, which would refuse a misspelt key', async () => {
  const dclint = join(ROOT, 'node_modules/.bin/dclint');
  const rules = ['--config', 'test/package/dclint.json', '--max-warnings', '0'];
  await run([dclint, 'docker-compose.yml', ...rules], ROOT);
  const bad = folderWith({ 'docker-compose.yml': compose.replace('stop_grace', 'stop_grase') });
  await expect(run([dclint, bad], ROOT)).rejects.toThrow('invalid-schema');
});

test('only the board has a port, on loopback, so workers can be scaled', () => {
  const published = Object.entries(services).filter(([, { ports }]) => ports);
  expect(published).toMatchObject([
    ['board', { ports: [expect.stringMatching(/^127\.0\.0\.1:/)] }],
  ]);
  expect(services.worker.container_name).toBeUndefined();
});

test("a worker's grace period outlasts its drain", () => {
  const { command, stop_grace_period: grace } = services.worker;
  const drain = parseDuration(command[command.indexOf('--drain') + 1], 'drain');
  expect(parseDuration(grace, 'grace')).toBeGreaterThanOrEqual(drain + 10_000);
});

test("the image's steps give a folder in which the services do the example's work", async () => {
  const image = await buildImage(inject('installed').clone, folderWith());
  expect(image.user).toBe('1000:1000');
  expect(services.worker.command.slice(0, 3)).toEqual(image.command);
  expect(existsSync(join(image.cwd, 'node_modules/typescript'))).toBe(false);

  const redis = await startRedis({ args: services.redis.command.slice(1) });
  onTestFinished(redis.stop);
  const port = await freePort();
  const network = { redisUrl: redis.url, boardPort: port, root: image.cwd };
  const here = (text) => onThisHost(text, network);
  async function up(name) {
    const { command, env } = await serviceOnThisHost(name, network, image.env);
    return startProgram(command, { cwd: image.cwd, env });
  }

  const names = ['board', 'producer', 'worker', 'worker'];
  const [board, producer, ...workers] = await Promise.all(names.map(up));
  await board.says(/The board is at/, 120_000);
  await run(services.board.healthcheck.test.slice(1).map(here), image.cwd);
  const [, report] = await producer.says(/Its report is (.*)\n/, 120_000);
  expect(report).toContain(join(image.cwd, 'output'));
  expect(readFileSync(report, 'utf8')).toContain('SHA-256');
  const get = async (path) => (await fetch(`http://127.0.0.1:${port}/api/${path}`)).json();
  await expect
    .poll(() => get('schedules/health'))
    .toMatchObject({ lastRun: { status: 'succeeded' } });
  await expect.poll(async () => (await get('workers')).items).toHaveLength(2);

  for (const service of [...workers, producer, board]) {
    service.signal('SIGTERM');
    expect(await service.ended).toBe(0);
  }
}, 900_000);

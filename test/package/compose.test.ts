// docker-compose.yml and the Dockerfile, as far as they can be tested with no Docker engine.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, startRedis } from '@duly/local-redis';
import { parseDuration } from '@duly/schedule';
import { expect, inject, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { newcomerEnv } from '../support/fresh-clone.ts';
import { folderWith, ROOT, startProgram } from '../support/program.ts';
import { buildImage } from './support/image.ts';
import { run } from './support/run.ts';

const compose = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
const { services } = parse(compose, { merge: true });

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
  // What Docker would supply: names on its network, the image's root, and variables' values.
  const here = (text) =>
    text
      .replace('redis://redis:6379', redis.url)
      .replace(/(board|127\.0\.0\.1):3000/, `127.0.0.1:${port}`)
      .replace('0.0.0.0', '127.0.0.1')
      .replace(/^\/app/, image.cwd)
      .replace('$PATH', newcomerEnv().PATH)
      .replace(/\$\{\w+:-(.*)\}/, '$1');
  function up({ command, environment }) {
    const variables = Object.entries({ ...image.env, ...environment, PORT: `${port}` });
    const env = newcomerEnv(Object.fromEntries(variables.map(([key, text]) => [key, here(text)])));
    return startProgram(command.map(here), { cwd: image.cwd, env });
  }

  const [board, producer, ...workers] = ['board', 'producer', 'worker', 'worker'].map((name) =>
    up(services[name]),
  );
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

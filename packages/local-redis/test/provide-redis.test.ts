import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { folderWith } from '../../../test/support/program.ts';
import { freePort } from '../src/ports.ts';
import { provideRedis } from '../src/provide-redis.ts';
import { startRedis } from '../src/start-redis.ts';
import { installAdvice } from '../src/system.ts';

// Fake programs, which show which program is chosen and how it is called.
const SERVE = 'echo "Ready to accept connections"; exec /bin/sleep 100';
const server = (version = '7.2.4') => `#!/bin/sh
[ "$1" = --version ] && { echo "Server v=${version} bits=64"; exit; }
${SERVE}`;
const docker = (info: string) => `#!/bin/sh
echo "$*" >> "$PATH/calls"
case $1 in info) ${info};; image) exit 1;; run) ${SERVE};; esac`;
const engine = docker('echo "28.1.0 [name=seccomp]"');

/** Provides a Redis on a machine that has only these programs. */
async function provide(programs: Record<string, string>, REDIS_URL?: string) {
  const PATH = folderWith(programs);
  const lines: string[] = [];
  const env = { PATH, XDG_CACHE_HOME: PATH, REDIS_URL };
  const redis = await provideRedis({ env, log: (line) => lines.push(line) });
  onTestFinished(redis.stop);
  return { ...redis, lines, calls: () => readFileSync(join(PATH, 'calls'), 'utf8') };
}

test('REDIS_URL is preferred, and stopping leaves that server running', async () => {
  const url = inject('redisUrl');
  const redis = await provide({ 'redis-server': server() }, url);
  expect(redis).toMatchObject({ url, lines: [`Redis: ${url}, from REDIS_URL`] });
  await redis.stop();
  expect((await provide({}, url)).lines).toEqual([`Redis: ${url}, from REDIS_URL`]);
});

test.each([
  ['redis-server', { 'redis-server': server(), 'valkey-server': server(), docker: engine }],
  ['valkey-server', { 'valkey-server': server(), docker: engine }],
  ['valkey-server', { 'redis-server': server('4.0.9'), 'valkey-server': server() }],
  ['valkey-server', { 'redis-server': server('6.0.16'), 'valkey-server': server() }],
  ['valkey-server', { 'redis-server': '#!/bin/sh\nexit 127', 'valkey-server': server() }],
])('%s is chosen as the first on PATH that works (%#)', async (name, programs) => {
  const { url, lines } = await provide(programs);
  expect(lines).toEqual([`Redis: ${url}, started from ${name} on PATH, version 7.2.4`]);
});

test('Docker pulls the image and publishes it on loopback only', async () => {
  const { url, lines, calls } = await provide({ docker: engine });
  const { port } = new URL(url);
  expect(lines.at(-1)).toBe(`Redis: ${url}, started from the Docker image redis:7-alpine`);
  expect(calls()).toMatch(/^pull --quiet redis:/m);
  expect(calls()).toMatch(/^run --rm .* --appendonly yes .* --maxmemory-policy noeviction$/m);
  expect(calls().match(/--publish \S+/g)).toEqual([`--publish 127.0.0.1:${port}:${port}`]);
});

test.each([
  ['fails', 'echo "Cannot connect" >&2; exit 1', 'docker failed: Cannot connect'],
  ['names no engine', 'echo " []"', 'no engine is running'],
])(
  'with only a Docker client that %s, the error says how to get a Redis',
  async (_, info, reason) => {
    const error = await provide({ docker: docker(info) }).catch((thrown) => thrown);
    expect(error.code).toBe('REDIS_NOT_FOUND');
    expect(error.message).toMatch(/^No Redis could be started\. Install Redis .* or set REDIS_URL/);
    expect(error.message).toContain('redis-server is not on PATH');
    expect(error.message).toContain(`Docker: ${reason}`);
  },
);

test.each([
  ['darwin', [], 'brew install redis'],
  ['linux', ['linuxmint', 'ubuntu'], 'apt-get install redis-server'],
  ['linux', ['rocky', 'rhel', 'fedora'], 'dnf install redis'],
  ['linux', ['unheard-of'], 'package manager'],
  ['win32', [], 'WSL'],
])('the advice for %s %j mentions %s', (platform, family, words) => {
  expect(installAdvice({ platform, family, version: '' })).toContain(words);
});

test('an unreachable REDIS_URL is an error without its password, and no server is started', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const error = await provide({ 'redis-server': server() }, `redis://:s3cret@${address}`).catch(
    (e) => e,
  );
  expect(error.code).toBe('REDIS_UNREACHABLE');
  expect(error.message).toContain(`redis://${address} cannot be reached (ECONNREFUSED)`);
  expect(error.message).not.toContain('s3cret');
});

test('a REDIS_URL that leads to a web server says that it is not Redis', async () => {
  const port = await freePort();
  const web = createServer().listen(port, '127.0.0.1');
  onTestFinished(() => void web.close());
  await expect(provide({}, `redis://127.0.0.1:${port}`)).rejects.toThrow('is not Redis');
});

test('a password is checked and never shown', async () => {
  const { port, stop } = await startRedis({ args: ['--requirepass', 's3cret/@'] });
  onTestFinished(stop);
  const { lines } = await provide({}, `redis://:s3cret%2F%40@127.0.0.1:${port}/2`);
  expect(lines).toEqual([`Redis: redis://127.0.0.1:${port}/2, from REDIS_URL`]);
  await expect(provide({}, `redis://:wrong@127.0.0.1:${port}`)).rejects.toThrow('WRONGPASS');
  await expect(provide({}, `redis://127.0.0.1:${port}`)).rejects.toThrow('NOAUTH');
});

test.each(['s3cret', 'http://:s3cret@127.0.0.1', 'redis://:s3cret%@127.0.0.1:1'])(
  'REDIS_URL=%s is refused without being quoted',
  async (url) => {
    const error = await provide({}, url).catch((thrown) => thrown);
    expect(error.code).toBe('INVALID_OPTION');
    expect(error.message).not.toContain('s3cret');
  },
);

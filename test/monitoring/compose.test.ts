// Tests the manual's Prometheus configuration against the services of docker-compose.yml.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { freePort } from '@duly/local-redis';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { serviceOnThisHost, services } from '../support/compose.ts';
import { setUp } from '../support/duly.ts';
import { folderWith, ROOT, startScript } from '../support/program.ts';

const manual = readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8');
const [, config] = /```yaml\n(rule_files:[^`]*)/.exec(manual);
const TOKENS = { DULY_TOKEN: 'a-token-that-may-write', DULY_READ_TOKEN: 'a-token-that-may-read' };

/** Starts a service from this workspace's source, and returns its port on this host. */
async function up(name, { redis, prefix }, variables = {}) {
  const network = { redisUrl: redis, boardPort: await freePort(), root: folderWith(), variables };
  const { command, env, monitorPort } = await serviceOnThisHost(name, network);
  const args = command
    .slice(1)
    .map((word) => word.replace(/^jobs\//, 'examples/housekeeping/src/'));
  const program = startScript('apps/cli/src/main.ts', args, { ...env, DULY_PREFIX: prefix });
  await program.says(/The board is at|The worker is ready/);
  return name === 'board' ? network.boardPort : monitorPort;
}

/** Requests the metrics as Prometheus does, with the target's address in the Host header. */
async function scrape(port, headers) {
  const [response] = await once(get(`http://127.0.0.1:${port}/metrics`, { headers }), 'response');
  return { status: response.statusCode, body: await text(response) };
}

const flagOf = ({ command }, flag) => command[command.indexOf(flag) + 1];

test('the board answers at the address in the manual, and at no unknown name', async () => {
  const [{ static_configs, authorization }] = parse(config).scrape_configs;
  const [host] = static_configs[0].targets;
  // Compose sets no token by default, and Prometheus fails a scrape if the token's file is missing.
  expect(authorization).toBeUndefined();
  expect(flagOf(services.board, '--host')).toBe('0.0.0.0');
  expect(host).toBe(`board:${services.board.ports[0].split(':').at(-1)}`);

  const port = await up('board', setUp());
  expect(await scrape(port, { host })).toEqual({
    status: 200,
    body: expect.stringMatching(/^duly_redis_up\S* 1$/m),
  });
  expect(await scrape(port, { host: 'other.example:3000' })).toMatchObject({ status: 403 });
});

test('a board with tokens is scraped with the read-only one', async () => {
  const [job] = parse(config.replace('# authorization', 'authorization')).scrape_configs;
  expect(job.authorization).toHaveProperty('credentials_file');
  const [host] = job.static_configs[0].targets;
  const port = await up('board', setUp(), TOKENS);
  const authorization = `Bearer ${TOKENS.DULY_READ_TOKEN}`;
  expect(await scrape(port, { host, authorization })).toMatchObject({ status: 200 });
  expect(await scrape(port, { host })).toMatchObject({ status: 401 });
});

test('a worker serves its metrics on the port that the manual scrapes', async () => {
  const [{ names, port: scraped }] = parse(config).scrape_configs[1].dns_sd_configs;
  const service = services[names[0]];
  expect(flagOf(service, '--monitor-host')).toBe('0.0.0.0');
  expect(flagOf(service, '--monitor-port')).toBe(`${scraped}`);

  const port = await up(names[0], setUp());
  await expect
    .poll(() => scrape(port, { host: `172.18.0.5:${scraped}` }))
    .toEqual({ status: 200, body: expect.stringMatching(/^duly_worker_ready\S* 1$/m) });
});

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { provideRedis } from '@duly/local-redis';
import { defineJob } from 'duly';
import { Cluster } from 'ioredis';
import { expect, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { folderWith } from '../support/program.ts';
import { exerciseFeatures } from './support/exercise-features.ts';
import { LOCK_MS, setUpHarness, stopAfterTest } from './support/harness.ts';
import { reservedPort, startServer } from './support/server.ts';

const password = 'p@ss/word';

/** A private certificate authority. By default, its certificates are for the loopback address. */
function createAuthority() {
  const cwd = folderWith({
    loopback: 'subjectAltName=IP:127.0.0.1',
    other: 'subjectAltName=DNS:x',
  });
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd, stdio: 'pipe' });
  const newKey = '-nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1';
  openssl(`req -x509 ${newKey} -subj /CN=authority -out ca.pem -keyout ca.key`);
  let count = 0;
  function issue({ days = 1, names = 'loopback', selfSigned = false } = {}) {
    const [cert, key] = ['pem', 'key'].map((type) => `${count++}.${type}`);
    const signer = selfSigned ? `-signkey ${key}` : '-CA ca.pem -CAkey ca.key -CAcreateserial';
    openssl(`req ${newKey} -subj /CN=test -out request -keyout ${key}`);
    openssl(`x509 -req -in request ${signer} -days ${days} -extfile ${names} -out ${cert}`);
    return { cert: join(cwd, cert), key: join(cwd, key) };
  }
  return { caFile: join(cwd, 'ca.pem'), issue };
}

const contents = ({ cert, key }) => ({ cert: readFileSync(cert), key: readFileSync(key) });

async function startTlsServer({ certificate = {}, settings = [] } = {}) {
  const { caFile, issue } = createAuthority();
  const { cert, key } = issue(certificate);
  const port = await reservedPort();
  const files = [
    `tls-cert-file "${cert}"`,
    `tls-key-file "${key}"`,
    `tls-ca-cert-file "${caFile}"`,
  ];
  const more = [`tls-port ${port}`, 'tls-auth-clients no', `requirepass "${password}"`];
  const redis = await stopAfterTest(startServer([...files, ...more, ...settings], { password }));
  const ca = readFileSync(caFile);
  const options = { host: '127.0.0.1', port, password, db: 3, tls: { ca } };
  const url = `rediss://:p%40ss%2Fword@127.0.0.1:${port}/3`;
  return { redis, caFile, ca, issue, url, options };
}

const MUTUAL = { settings: ['tls-auth-clients yes'] };
const withTls = (options, tls) => ({ ...options, tls: { ...options.tls, ...tls } });

test('every feature works over TLS, with a client certificate, a password and a database number', async () => {
  const { redis, options, issue } = await startTlsServer(MUTUAL);
  await exerciseFeatures(setUp({ redis: withTls(options, contents(issue())) }));
  expect((await redis.send('INFO', 'keyspace')).match(/^db\d+/gm)).toEqual(['db3']);
});

test("a blocked worker's locks are renewed over TLS, with the URL's scheme in capitals", async () => {
  const { options, url, caFile } = await startTlsServer();
  const harness = setUpHarness(url.replace('rediss', 'REDISS'), options);
  const settings = { env: { NODE_EXTRA_CA_CERTS: caFile }, lockDuration: 3 * LOCK_MS };
  await harness.worker(settings);
  await harness.enqueue('plain', { block: 5 * LOCK_MS });
  await harness.started();
  await harness.worker(settings);
  await harness.expectNoViolations();
  expect(harness.starts()).toHaveLength(1);
});

const UNTRUSTED = /authority that Node does not trust.*NODE_EXTRA_CA_CERTS/;

const FAILURES = {
  'a private authority': { redis: ({ url }) => url, says: UNTRUSTED },
  'a private authority, on Cluster': {
    redis: ({ url }) => new Cluster([url], { lazyConnect: true }),
    says: UNTRUSTED,
  },
  'a private authority, on a sentinel': {
    redis: ({ options }) => ({ name: 'main', sentinels: [options], sentinelTLS: {} }),
    says: UNTRUSTED,
  },
  'a self-signed certificate': { server: { certificate: { selfSigned: true } }, says: UNTRUSTED },
  'an expired certificate': { server: { certificate: { days: 0 } }, says: /expired.*Renew it/ },
  'a certificate for another host': {
    server: { certificate: { names: 'other' } },
    says: /another host name.*tls\.servername/,
  },
  'a missing client certificate': { server: MUTUAL, says: /requires a client certificate/ },
  'a missing client certificate, with TLS 1.2': {
    server: MUTUAL,
    redis: ({ options }) => withTls(options, { maxVersion: 'TLSv1.2' }),
    says: /requires a client certificate/,
  },
  'a client certificate from another authority': {
    server: MUTUAL,
    // With TLS 1.3, the server's reset can overtake its alert.
    redis: ({ options }) =>
      withTls(options, { ...contents(createAuthority().issue()), maxVersion: 'TLSv1.2' }),
    says: /rejected the client certificate/,
  },
  'a path in place of a certificate': {
    redis: ({ options, issue }) => withTls(options, issue()),
    says: /PEM text, not paths/,
  },
  'TLS to a plain port': {
    redis: ({ options, redis }) => ({ ...options, port: redis.port }),
    says: /does not use TLS on this port.*use redis:\/\//,
  },
  'plain text to a TLS port': {
    redis: ({ url }) => url.replace('rediss', 'redis'),
    says: /requires TLS, use rediss:\/\//,
  },
};

test.for(Object.keys(FAILURES))('the error for %s names the cause and the fix', async (name) => {
  const { server, redis = ({ options }) => options, says } = FAILURES[name];
  const { producer, logs } = setUp({ redis: redis(await startTlsServer(server)) });
  const error = await producer.enqueue('plain').catch((thrown) => thrown);
  expect(error).toMatchObject({
    code: 'REDIS_UNREACHABLE',
    message: expect.stringMatching(says),
  });
  expect(inspect([error, logs], { depth: 10 })).not.toMatch(/Start it|p@ss|p%40ss/);
});

test('the check of REDIS_URL for development explains TLS failures too', async () => {
  const { url } = await startTlsServer();
  const check = (REDIS_URL) => provideRedis({ env: { REDIS_URL }, log() {} });
  await expect(check(url.replace('rediss', 'REDISS'))).rejects.toThrow(UNTRUSTED);
  await expect(check(url.replace('rediss', 'redis'))).rejects.toThrow(/use rediss:\/\//);
});

test('a worker logs a certificate that becomes invalid, and resumes when it is replaced', async () => {
  const { redis, options, issue } = await startTlsServer();
  const { producer, work, logs } = setUp({ redis: options });
  await work([defineJob({ name: 'job', run: () => 'done' })]);
  async function serve({ cert, key }) {
    await redis.send('CONFIG', 'SET', 'tls-cert-file', cert, 'tls-key-file', key);
    await redis.send('CLIENT', 'KILL', 'TYPE', 'normal');
  }
  await serve(issue({ names: 'other' }));
  await expect.poll(() => logs.map(({ message }) => message).join()).toMatch(/another host name/);
  await serve(issue());
  await expect.poll(() => producer.runs.list()).toBeDefined();
  expect(await (await producer.enqueue('job')).result()).toBe('done');
});

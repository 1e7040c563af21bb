import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRedisUrl } from '../src/redis-url.ts';
import { withTlsFiles } from '../src/tls-files.ts';

const TLS = { host: 'h', tls: {} };
const at = (host, port) => ({ host, port });
const SENTINEL = { sentinels: [at('a', 26379)], name: 'main' };

test.for([
  ['redis://u:p%40%25@h:7/2', { host: 'h', port: 7, username: 'u', password: 'p@%', db: 2 }],
  ['redis://:p@s:s@h', { host: 'h', username: '', password: 'p@s:s' }],
  ['REDISS://h', TLS],
  [' \tRediss://h\r\n', TLS],
  ['rediss://h?tls=', TLS],
  ['rediss://h?tls=false', TLS],
  ['redis://h?tls=true', TLS],
  ['redis://h?ssl=True', TLS],
  ['redis://h?ssl=false', { host: 'h' }],
  ['REDIS://h/', { host: 'h' }],
  ['redis:///3', { db: 3 }],
  ['redis://[::1]:7/1', { host: '::1', port: 7, db: 1 }],
  ['[::1]:7', { host: '::1', port: 7 }],
  ['h:7', { host: 'h', port: 7 }],
  ['//h:7/1', { host: 'h', port: 7, db: 1 }],
  ['/run/redis.sock?db=2', { path: '/run/redis.sock', db: 2 }],
  ['redis://h/1?db=2', { host: 'h', db: 1 }],
  ['redis://h?password=007&family=6', { host: 'h', password: '007', family: 6 }],
  ['redis://h?password=a@b&noDelay=false', { host: 'h', password: 'a@b', noDelay: false }],
  ['redis://:a,b@h?name=c,d', { host: 'h', username: '', password: 'a,b', name: 'c,d' }],
  ['rediss://h?caFile=/a@b/1', { ...TLS, tlsFiles: { ca: '/a@b/1' } }],
  ['redis+cluster://a:1,b', { clusterNodes: [at('a', 1), at('b', 6379)] }],
  ['REDISS+Cluster://[::1]:7,[::2]/0', { clusterNodes: [at('::1', 7), at('::2', 6379)], tls: {} }],
  [
    'redis+cluster://u:p,@%2F@a/?family=6',
    { clusterNodes: [at('a', 6379)], username: 'u', password: 'p,@/', family: 6 },
  ],
  ['redis+sentinel://a/main', SENTINEL],
  ['redis+sentinel://a/main/', SENTINEL],
  ['redis+sentinel://a/main?db=2', { ...SENTINEL, db: 2 }],
  [
    'redis+sentinel://a,b:1/my%2Fname',
    { sentinels: [at('a', 26379), at('b', 1)], name: 'my/name' },
  ],
  [
    'rediss+sentinel://:p@a/main/2?sentinelPassword=007',
    { ...SENTINEL, db: 2, username: '', password: 'p', sentinelPassword: '007', tls: {} },
  ],
])('the URL %j is read as %j', ([url, options]) => {
  expect(parseRedisUrl(url)).toEqual(options);
});

test.for([
  ['redis://:hunter2%@h', /%25 for %/],
  ['redis://:hunter2%ff@h', /%25 for %/],
  ['redis://a%b:hunter2@h', /%25 for %/],
  ['redis://:hunter2/x@h', /%2F for \//],
  ['redis://:x@hunter2/1@h', /%2F for \//],
  ['redis://:hunter2#x@h', /%23 for #/],
  ['redis://:x@hunter2?y@h', /%3F for \?/],
  ['redis://hunter2:123?y=z@h', /%3F for \?/],
  ['"redis://:hunter2@h"', /quotes/],
  ['rediss:/0', /must start with/],
  ['https://:hunter2@h', /must start with/],
  ['redis://::1:6379', /brackets/],
  ['h:99999', /the port/],
  ['redis://:hunter2@h/one', /whole number/],
  ['redis://:hunter2@h?db=one', /whole number/],
  ['redis://:hunter2@a:1,b:2', /several hosts.*redis\+cluster/],
  ['redis://:hunter2@h?sentinels=a', /parameter sentinels/],
  ['redis://:hunter2@h?caFile=ca.pem', /does not use TLS/],
  ['rediss://:hunter2@h?certFile=a.pem', /both certFile/],
  ['cluster://:hunter2@h', /must start with.*redis\+cluster/],
  ['redis+cluster://:hunter2@', /each host and port.*form is redis\+cluster/],
  ['redis+cluster://user:hunter2', /each host and port/],
  ['redis+cluster://:hunter2@a,', /each host and port/],
  ['redis+cluster://a, b', /no spaces/],
  ['redis+cluster://a:0', /each host and port/],
  ['redis+cluster://a:65536', /each host and port/],
  ['redis+cluster://::1:7', /brackets/],
  ['redis+cluster://[:::]:7', /brackets/],
  ['redis+cluster://a:1,redis://b:2', /each host and port/],
  ['redis+cluster://:hunter2@a/1', /only database 0/],
  ['redis+cluster://a?db=1', /only database 0/],
  ['redis+cluster://hunter2:1/x@a', /%2F for \//],
  ['redis+sentinel://hunter2:1/x@a/main', /%2F for \//],
  ['redis+sentinel://:hunter2@a', /master's name.*form is redis\+sentinel/],
  ['redis+sentinel://:hunter2@a/main/one', /whole number/],
  ['redis+sentinel://a/main?sentinelPassword=hunter2#x', /%23 for #/],
])('the URL %j is refused with advice, and the error hides its password', async ([url, advice]) => {
  const error = await (async () => parseRedisUrl(url))().catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringMatching(advice) });
  expect(inspect(error)).not.toContain('hunter2');
});

test('an encoded password and a list of hosts are read back as they were written', () => {
  const node = fc.record({
    host: fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6()),
    port: fc.integer({ min: 1, max: 65_535 }),
  });
  const text = fc.string({ unit: 'grapheme', minLength: 1 });
  const property = fc.property(fc.array(node, { minLength: 1 }), text, (nodes, password) => {
    const hosts = nodes.map(
      ({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`,
    );
    const start = `:${encodeURIComponent(password)}@${hosts}`;
    expect(parseRedisUrl(`redis+cluster://${start}`)).toMatchObject({
      clusterNodes: nodes,
      password,
    });
    expect(parseRedisUrl(`redis+sentinel://${start}/a`)).toMatchObject({
      sentinels: nodes,
      password,
    });
  });
  fc.assert(property, { seed: 20_251, numRuns: 200 });
});

test("certificate files override the URL's own, and are never ignored", () => {
  const url = withTlsFiles('rediss://h?caFile=old&family=6 ', { ca: 'a b&c#.pem', cert: '' });
  expect(parseRedisUrl(url)).toEqual({ ...TLS, family: 6, tlsFiles: { ca: 'a b&c#.pem' } });
  expect(withTlsFiles('', { ca: '' })).toBeUndefined();
  expect(() => parseRedisUrl(withTlsFiles(undefined, { ca: 'a' }))).toThrow(/does not use TLS/);
});

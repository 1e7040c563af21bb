import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { parseRedisUrl } from '../src/redis-url.ts';

const TLS = { host: 'h', tls: {} };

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
])('the URL %j is refused with advice, and the error hides its password', async ([url, advice]) => {
  const error = await (async () => parseRedisUrl(url))().catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringMatching(advice) });
  expect(inspect(error)).not.toContain('hunter2');
});

import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { parseRedisUrl } from '@duly/errors';
import fc from 'fast-check';
import { z } from 'zod';
import { parseRetryAfter } from '../../packages/job/src/retry-after.ts';
import { readPage } from '../../packages/producer/src/page.ts';
import { parseRunId } from '../../packages/scheduling/src/run-id.ts';
import { optional, sequence, texts, wordOf } from './texts.ts';

const LENGTHS = [10, 100, 1000, 300_000];

export const urls = {
  inputs: texts({
    examples: [
      'redis://u:p%40%25@h:7/2?family=6&noDelay=false',
      'rediss://[::1]:7?caFile=/a@b/1&certFile=c&keyFile=k&tls=true',
      'redis+cluster://u:p@a:1,b,[::2]:3/0',
      'rediss+sentinel://:p@a,b:1/my%2Fname/2?sentinelPassword=007',
      '/run/redis.sock?db=2',
      'h:7',
    ],
    lengths: LENGTHS,
  }),
  parse(url) {
    const { clusterNodes, sentinels } = parseRedisUrl(url);
    for (const { host, port } of clusterNodes ?? sentinels ?? []) {
      assert.ok(host && port > 0 && port < 65_536, `${host}:${port} is not an address`);
    }
  },
};

// There is no text parameter here. `redis://user:@a?name=b@h` is a valid URL of the host `a`.
const unencoded = optional(
  texts({ examples: [...':,/@?#%&=[]', '7/', '?db=', '?tls=', '@h:7/'], lengths: LENGTHS }),
);

/** A password that was not percent-encoded must show neither in an error nor in an address. */
export const passwords = {
  inputs: fc.oneof(
    sequence(
      wordOf('redis rediss redis+cluster'),
      '://user:',
      unencoded,
      'hunter2',
      unencoded,
      '@h:7',
    ),
    sequence('redis+sentinel://user:', unencoded, 'hunter2', unencoded, '@h:7/main'),
  ),
  parse(url) {
    let options: ReturnType<typeof parseRedisUrl>;
    try {
      options = parseRedisUrl(url);
    } catch (error) {
      assert.doesNotMatch(inspect(error), /hunter2/);
      throw error;
    }
    const { host, path, clusterNodes, sentinels, name } = options;
    const address = [host, path, clusterNodes, sentinels, sentinels && name];
    assert.doesNotMatch(JSON.stringify(address), /hunter2/);
  },
};

export const runIds = {
  inputs: texts({ examples: ['report@mjuohs00-1', 'a@b@0-z'], lengths: LENGTHS }),
  parse(id) {
    const { scheduleId = '', position = 0 } = parseRunId(id) ?? {};
    assert.ok(id.startsWith(scheduleId) && Number.isSafeInteger(position));
  },
};

export const cursors = {
  inputs: texts({ examples: ['[1767225600000,"a"]'], lengths: LENGTHS }),
  parse(json) {
    const cursor = Buffer.from(json).toString('base64url');
    readPage({ cursor }, z.tuple([z.number(), z.string()]));
  },
};

export const retryAfter = {
  inputs: texts({
    examples: [
      '120',
      'Sun, 06 Nov 2044 08:49:37 GMT',
      'Sunday, 06-Nov-44 08:49:37 GMT',
      'Sun Nov  6 08:49:37 2044',
      '2044-11-06T08:49:37.5+01:00',
    ],
    lengths: LENGTHS,
  }),
  parse(header) {
    assert.ok((parseRetryAfter(header, undefined, Date.UTC(2026, 0)) ?? 0) >= 0);
  },
};

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startRedis } from '@duly/local-redis';
import { expect, test } from 'vitest';
import { Outcome } from '../packages/scheduling/src/types/outcome.ts';
import { State } from '../packages/scheduling/src/types/state.ts';
import { STORED_NAMES } from '../packages/store/src/schedules/state-codec.ts';
import { fixtureNames, fixturePath, RELEASED, readFixture } from './stored-format/fixtures.ts';
import { writeSampleData } from './stored-format/sample-data.ts';
import { writeSampleData02 } from './stored-format/sample-data-0.2.ts';
import { ROOT } from './support/program.ts';

const page = readFileSync(join(ROOT, 'docs/stored-format.md'), 'utf8');
const TYPES = {
  string: 'string',
  hash: 'hash',
  list: 'list',
  set: 'set',
  'sorted set': 'zset',
  stream: 'stream',
};
const rows = [
  ...page.matchAll(
    /^\| `(\S+)` +\| ((?:string|hash|list|set|sorted set|stream)(?: or hash)?) +\|.*\| (.+?) +\|$/gm,
  ),
].map(([, key, type, expiry]) => ({
  key,
  /** The fixed prefix of the key, before any variable part. */
  stem: key.replace(/[A-Z]+$/, ''),
  types: type.split(' or ').map((name) => TYPES[name]),
  expires: !/^(none|each|with its entry)/.test(expiry),
  isBrief: /^(each member after |up to )?(\d+ seconds|1 minute)|^half of/.test(expiry),
}));
const rowOf = (name: string) =>
  rows.find(({ key, stem }) => (key === stem ? name === key : name.startsWith(stem)));

const QUEUE_KEY = /^duly:\{duly\/(.+?)\}:\1:/;
const OWN_KEY = 'duly:{duly}:';

/** The keys and fields that Duly adds to a queue, each without its variable part. */
const queueNames = new Set(
  [...page.slice(page.indexOf('### A run\n')).matchAll(/`(duly-[a-z-]+|data\.\w+)/g)].map(
    ([, name]) => name,
  ),
);
function queueNamesIn(keys): string[] {
  return Object.entries(keys).flatMap(([key, { hash = {} }]) => {
    if (!QUEUE_KEY.test(key)) return [];
    const added = [key.replace(QUEUE_KEY, ''), ...Object.keys(hash)].filter((name) =>
      name.startsWith('duly-'),
    );
    return [
      ...added.map((name) => name.split(':')[0]),
      ...Object.keys(hash.data ?? {}).map((field) => `data.${field}`),
    ];
  });
}

test.concurrent.for([
  ['0.1', writeSampleData],
  ['0.2', writeSampleData02],
])(
  'the page lists each key of the sample data for version %s, with its type and whether it expires',
  async ([, write], { expect, onTestFinished }) => {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const keys = await write(redis.url);
    const own = Object.entries(keys).filter(([key]) => !QUEUE_KEY.test(key));
    expect(own.length).toBeGreaterThan(rows.length);
    for (const [key, { ttl, ...held }] of own) {
      const row = rowOf(key.replace(OWN_KEY, ''));
      const expires = row?.key === 'value:NAME' || ttl !== undefined;
      expect
        .soft(row, key)
        .toMatchObject({ types: expect.arrayContaining(Object.keys(held)), expires });
    }
    expect(queueNamesIn(keys).filter((name) => !queueNames.has(name))).toEqual([]);
  },
);

test('each key on the page that lasts longer than a minute is in a fixture', () => {
  const fixtures = fixtureNames().map(readFixture);
  const keys = fixtures.flatMap(Object.keys);
  const found = new Set(keys.map((key) => rowOf(key.replace(OWN_KEY, ''))));
  expect(rows.filter((row) => !row.isBrief && !found.has(row)).map(({ key }) => key)).toEqual([]);

  const inQueues = new Set(fixtures.flatMap(queueNamesIn));
  expect([...queueNames].filter((name) => !inQueues.has(name)).sort()).toEqual([
    // These two are as version 0.1 stored them. They need a run that stalls repeatedly, and a tracer.
    'data.stalls',
    'data.trace',
    // These two expire within seconds.
    'duly-keying',
    'duly-repaired',
  ]);
  for (const end of ['levels', 'of:', 'turns:', 'weights:']) {
    expect(keys).toContainEqual(expect.stringContaining(`:duly-tenants:${end}`));
  }
});

test.for(Object.entries(RELEASED))('the released fixture %s has not changed', ([name, hash]) => {
  expect(
    createHash('sha256')
      .update(readFileSync(fixturePath(name)))
      .digest('hex'),
  ).toBe(hash);
});

test.for(fixtureNames())('%s names no host and no source file', (name) => {
  const text = readFileSync(fixturePath(name), 'utf8');
  expect(text.match(/"host": "(?!fixture").*|\.[cm]?[jt]s:\d+/g)).toBeNull();
});

// This also finds keys that last only a moment, and those of features that the sample data lacks.
test('the page lists each key that the source of the store names, and no other', () => {
  const folder = join(ROOT, 'packages/store');
  const source = ['src', 'lua']
    .flatMap((part) =>
      readdirSync(join(folder, part), { recursive: true, encoding: 'utf8' }).map((file) =>
        join(part, file),
      ),
    )
    .filter((file) => /\.(ts|lua)$/.test(file))
    .map((file) => readFileSync(join(folder, file), 'utf8'))
    .join('\n');
  const naming = /(?:base \.\. |keys\.of\(|\['[A-Z]{3,}', )['`]([a-z:-]+)/g;
  const named = new Set([...source.matchAll(naming)].map(([, name]) => name));
  // Scripts declare this key only so that a cluster can route them. It is never written.
  named.delete('nothing');
  expect(named.size).toBeGreaterThan(30);
  const isListed = (name) => rowOf(name) || (name.endsWith(':') && rowOf(`${name}hour:`));
  expect([...named].filter((name) => !isListed(name))).toEqual([]);

  const isNamed = ({ stem }) => new RegExp(`['\`]${stem.replace(/(hour|day):$/, '')}`).test(source);
  expect(rows.filter((row) => !isNamed(row))).toEqual([]);
});

test('the page names each field of a state and of a record', () => {
  const fields = [State, Outcome]
    .flatMap(({ shape }) => Object.keys(shape))
    .map((field) => STORED_NAMES[field] ?? field);
  expect(fields.filter((field) => !page.includes(`\`${field}\``))).toEqual([]);
});

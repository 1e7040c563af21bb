// `pnpm fixture`: writes the fixture of the package's version. See docs/stored-format.md.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { join } from 'node:path';
import { startRedis } from '@duly/local-redis';
import type { Dump } from './dump.ts';
import { ELAPSED_MS, fixturePath, RELEASED } from './fixtures.ts';

const ROOT = join(import.meta.dirname, '../..');
const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const name = `version-${version.split('.').slice(0, 2).join('.')}.json`;
const file = fixturePath(name);
if (name in RELEASED || existsSync(file)) {
  console.error(
    name in RELEASED
      ? `${name} is a released fixture, and must not change. Raise the version in package.json first.`
      : `${file} exists. If its version is not released, delete it and try again.`,
  );
  process.exit(1);
}

// Workers and the change log store the names of the host and the user.
const user = { ...os.userInfo(), username: 'fixture' };
Object.assign(os, { hostname: () => 'fixture', userInfo: () => user });
syncBuiltinESMExports();
const { writeSampleData02 } = await import('./sample-data-0.2.ts');
// Stack traces name the folders of this machine.
Error.stackTraceLimit = 0;

/** Leaves out the keys that expire before a test could see them, and all but a queue's last event. */
function shrink(keys: Dump): Dump {
  const lasting = Object.entries(keys).filter(([, { ttl = Infinity }]) => ttl > ELAPSED_MS);
  for (const [key, held] of lasting) {
    if (key.endsWith(':events') && 'stream' in held) held.stream = held.stream.slice(-1);
  }
  return Object.fromEntries(lasting);
}

const redis = await startRedis({ log: console.log });
const keys = shrink(await writeSampleData02(redis.url).finally(redis.stop));
writeFileSync(file, JSON.stringify(keys), { flag: 'wx' });
execFileSync('biome', ['format', '--write', file], { cwd: ROOT, stdio: 'inherit' });
console.log(`Wrote ${Object.keys(keys).length} keys to ${file}.`);

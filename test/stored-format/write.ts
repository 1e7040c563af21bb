// `pnpm fixture`: writes the fixture of the current stored format. See docs/stored-format.md.
import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { startRedis } from '@duly/local-redis';
import { FORMAT } from '@duly/store';
import { writeSampleData } from './sample-data.ts';

const redis = await startRedis({ log: console.log });
const keys = await writeSampleData(redis.url).finally(redis.stop);
const file = join(import.meta.dirname, `format-${FORMAT}.json`);
// A worker's id and report contain its host name, which must not go into the fixture.
const text = JSON.stringify(keys, (field, value) => (field === 'host' ? 'fixture' : value));
writeFileSync(file, text.replaceAll(`${hostname()}-${process.pid}-`, `fixture-${process.pid}-`));
console.log(`Wrote ${Object.keys(keys).length} keys to ${file}.`);

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startRedis } from '@duly/local-redis';
import { Redis } from 'ioredis';
import { load } from './dump.ts';

/** The fixtures that must never change, each with the SHA-256 hash of its bytes. */
export const RELEASED = {
  'format-1.json': '0a6179b42ce09099b7a24cd222d6244e8a6094f3147d9afcd87e627d20dd604e',
  'version-0.2.json': '4287d0cf0fc065089c5ad47e28ecf6743799ab15dec264f347ac64ac038068cd',
};

/** Fixtures are loaded as of this long after their dump, when ordinary locks have expired. */
export const ELAPSED_MS = 60_000;

export const fixturePath = (name: string) => join(import.meta.dirname, name);
export const fixtureNames = () =>
  readdirSync(import.meta.dirname).filter((name) => name.endsWith('.json'));
export const readFixture = (name: string) => JSON.parse(readFileSync(fixturePath(name), 'utf8'));

/** Loads a fixture into a new Redis, which `atEnd` is told to stop. */
export async function loadFixture(name: string, atEnd) {
  const keys = readFixture(name);
  const server = await startRedis();
  const client = new Redis(server.url);
  atEnd(server.stop);
  atEnd(() => client.disconnect());
  await load(client, keys, ELAPSED_MS);
  return { keys, client, place: { redis: server.url, prefix: 'duly' } };
}

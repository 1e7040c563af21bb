import { DulyError, messageOf } from '@duly/errors';
import { ping } from './ping.ts';
import type { SourceName } from './sources/source.ts';
import { type StartRedisOptions, startRedis } from './start-redis.ts';

export interface ProvideRedisOptions extends StartRedisOptions {
  /** Is told which Redis it is, in one line, and of any download. Default: `console.log`. */
  log?: (line: string) => void;
}

export interface ProvidedRedis {
  url: string;
  source: 'REDIS_URL' | SourceName;
  /** Resolves when a server that was started here has ended. */
  ended?: Promise<unknown>;
  /** Stops the server if it was started here. */
  stop(): Promise<void>;
}

/**
 * The Redis that `REDIS_URL` names, or else a private one from `startRedis`. A `REDIS_URL` that
 * does not work is an error: starting another server would hide the user's data.
 */
export async function provideRedis(options: ProvideRedisOptions = {}): Promise<ProvidedRedis> {
  const { env = process.env, log = console.log } = options;
  const url = env.REDIS_URL?.trim();
  if (url) {
    log(`Redis: ${await check(url)}, from REDIS_URL`);
    return { url, source: 'REDIS_URL', stop: async () => {} };
  }
  const redis = await startRedis({ ...options, log });
  log(`Redis: ${redis.url}, started from ${redis.description}`);
  return redis;
}

const WAY_OUT = 'correct REDIS_URL, or unset it to get a private Redis.';

/** Returns the address without its secrets. */
async function check(text: string): Promise<string> {
  const url = parse(text);
  const address = `${url.protocol}//${url.host}${url.pathname}`;
  const refusal = await ping(url).catch((error) => {
    throw new DulyError(
      'REDIS_UNREACHABLE',
      `Redis at ${address} cannot be reached (${messageOf(error)}). Start it, ${WAY_OUT}`,
    );
  });
  if (refusal === undefined) return address;
  throw new DulyError(
    'REDIS_REFUSED',
    `Redis at ${address} refused the connection (${refusal}). Check the user and password and ${WAY_OUT}`,
  );
}

function parse(text: string): URL {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password);
    if (url.protocol === 'redis:' || url.protocol === 'rediss:') return url;
  } catch {}
  // The text is not quoted, because a password in a malformed URL cannot be told from the rest.
  throw new DulyError(
    'INVALID_OPTION',
    `REDIS_URL must look like redis://user:password@host:6379/0 or rediss://…, with special characters percent-encoded. Please ${WAY_OUT}`,
  );
}

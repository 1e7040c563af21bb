import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { checkKeys, DulyError, messageOf, show } from '@duly/errors';
import { lastServer, noteServer, runningRedisUrl } from './data-folder.ts';
import { launch } from './launch.ts';
import { freePort, isFree, urlOfPort } from './ports.ts';
import { distribution } from './sources/distribution.ts';
import { docker } from './sources/docker.ts';
import { onPath } from './sources/on-path.ts';
import type { Server, SourceName } from './sources/source.ts';
import { installAdvice, thisSystem } from './system.ts';

export interface StartRedisOptions {
  /** Where the data is kept. Default: a temporary folder, which is removed with the server. */
  dir?: string;
  /** Default: the port that `dir` was last served on if that is free, else any free port. */
  port?: number;
  /** More of Redis's own flags, such as `['--requirepass', 'secret']`. */
  args?: readonly string[];
  /** Supplies `PATH` and `XDG_CACHE_HOME`. Default: `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** Is told of a download. Default: nothing is said. */
  log?: (line: string) => void;
}

export interface LocalRedis {
  url: string;
  port: number;
  /** The server's process, or the Docker client's. */
  pid: number;
  source: SourceName;
  /** The source in words. */
  description: string;
  /** Resolves when the server has ended, for whatever reason. */
  ended: Promise<unknown>;
  /** Lets the server write its data and end. Safe to repeat. */
  stop(): Promise<void>;
}

const SOURCES = [onPath('redis-server'), onPath('valkey-server'), docker, distribution];

/**
 * Starts a private Redis from the first source that works. It listens on loopback only, with
 * append-only persistence and `noeviction`, and ends with this process at the latest.
 */
export async function startRedis(options: StartRedisOptions = {}): Promise<LocalRedis> {
  checkOptions(options);
  const { env = process.env, log = () => {} } = options;
  const tried: string[] = [];
  let refusal: string | undefined;
  for (const source of SOURCES) {
    let server: Server | undefined;
    try {
      server = await source.find({ env, log });
      return { ...(await serve(server, options)), source: source.name };
    } catch (error) {
      if (error instanceof DulyError) throw error;
      tried.push(`  ${source.label}: ${messageOf(error)}`);
      if (server) refusal ??= `Redis from ${server.description} did not start: ${messageOf(error)}`;
    }
  }
  if (refusal) {
    const wayOut = options.dir ? `If the data in ${options.dir} is at fault, move it away.` : '';
    throw new DulyError('REDIS_REFUSED', `${refusal}\n${wayOut}`.trim());
  }
  const advice = `${installAdvice(await thisSystem())}, or set REDIS_URL to one that is running.`;
  throw new DulyError(
    'REDIS_NOT_FOUND',
    [`No Redis could be started. ${advice} These were tried:`, ...tried].join('\n'),
  );
}

function checkOptions(options: StartRedisOptions): void {
  const { port } = options ?? {};
  checkKeys('startRedis', options, ['dir', 'port', 'args', 'env', 'log']);
  if (port === undefined || (Number.isInteger(port) && port >= 1 && port <= 65_535)) return;
  throw new DulyError(
    'INVALID_OPTION',
    `port must be a whole number from 1 to 65535, but is ${show(port)}. Leave it out to get a free one.`,
  );
}

async function serve(
  server: Server,
  options: StartRedisOptions,
): Promise<Omit<LocalRedis, 'source'>> {
  const kept = options.dir === undefined ? undefined : await openFolder(options.dir);
  const port = await choosePort(options.port, kept);
  const dir = kept ?? (await mkdtemp(join(tmpdir(), 'duly-redis-')));
  const scratch = kept ? undefined : dir;
  const running = await launch(server, { dir, port, scratch, args: options.args ?? [] }).catch(
    async (error) => {
      if (await isFree(port)) throw error;
    },
  );
  // Another process took the port between the choice and the start.
  if (!running) return serve(server, options);

  const pid = running.child.pid as number;
  if (kept) await noteServer(kept, { pid, port });
  return {
    url: urlOfPort(port),
    port,
    pid,
    description: server.description,
    ended: running.ended,
    async stop() {
      await running.stop();
      if (scratch) await rm(scratch, { recursive: true, force: true });
    },
  };
}

/** Two servers on one folder would corrupt its append-only file. */
async function openFolder(path: string): Promise<string> {
  const dir = resolve(path);
  await mkdir(dir, { recursive: true, mode: 0o700 }).catch((error) => {
    throw new DulyError(
      'INVALID_OPTION',
      `Redis cannot keep its data in ${dir} (${error.code}). Choose a folder that you can write to.`,
    );
  });
  const url = await runningRedisUrl(dir);
  if (!url) return dir;
  throw new DulyError(
    'CONFLICT',
    `The Redis at ${url} is already using ${dir}. Stop what started it, or set REDIS_URL=${url} to share it.`,
  );
}

async function choosePort(asked: number | undefined, dir: string | undefined): Promise<number> {
  const wanted = asked ?? (dir === undefined ? undefined : (await lastServer(dir))?.port);
  if (wanted !== undefined && (await isFree(wanted))) return wanted;
  if (asked === undefined) return freePort();
  throw new DulyError(
    'PORT_IN_USE',
    `Port ${asked} is taken, so Redis cannot listen there. Choose another port, or leave it out to get a free one.`,
  );
}

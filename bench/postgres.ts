import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, spawnOwned } from '@duly/local-redis';

export interface LocalPostgres {
  url: string;
  description: string;
  stop(): Promise<void>;
}

const run = promisify(execFile);
const DEBIAN_FOLDER = '/usr/lib/postgresql';
const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  lc_messages: 'C',
  // Like the benchmark's Redis, the server keeps its data in memory and never waits for the disk.
  shared_buffers: '512MB',
  fsync: 'off',
  synchronous_commit: 'off',
  full_page_writes: 'off',
  wal_level: 'minimal',
  max_wal_senders: 0,
  max_wal_size: '4GB',
  checkpoint_timeout: '1d',
};

/** Starts a PostgreSQL on loopback. Neither it nor its temporary folder outlives this process. */
export async function startBenchPostgres(): Promise<LocalPostgres> {
  const programs = findPrograms();
  const postgres = join(programs, 'postgres');
  const version = (await run(postgres, ['--version'])).stdout.replace(/^.*?\) /, '').trim();
  const dir = await mkdtemp(join(tmpdir(), 'duly-postgres-'));
  const remove = () => rm(dir, { recursive: true, force: true });
  try {
    const [data, passwordFile, password] = [join(dir, 'data'), join(dir, 'password'), randomUUID()];
    await writeFile(passwordFile, password);
    const asOwner = await handOver([dir, passwordFile]);
    // MD5 is the cheapest way to check a password, and a worker connects while it is being timed.
    const access = ['--username=bench', '--auth=md5', `--pwfile=${passwordFile}`];
    const initdb = [join(programs, 'initdb'), '--no-sync', '--no-locale', '--encoding=UTF8'];
    await run('env', [...asOwner, ...initdb, ...access, data], { cwd: dir });

    const port = await freePort();
    const flags = Object.entries({ ...SETTINGS, port }).map(
      ([name, value]) => `--${name}=${value}`,
    );
    const server = spawnOwned([...asOwner, postgres, '-D', data, ...flags], {
      cwd: dir,
      tempDir: dir,
    });
    await untilReady(server);
    return {
      url: `postgres://bench:${password}@127.0.0.1:${port}/postgres`,
      description: `PostgreSQL ${version}`,
      stop: () => server.stop().then(remove),
    };
  } catch (error) {
    await remove();
    throw error;
  }
}

/** Finds the folder of the server's programs. Debian does not put it on the `PATH`. */
function findPrograms(): string {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER) : [];
  const folder = [
    ...(process.env.PATH?.split(delimiter) ?? []),
    ...versions.sort((a, b) => Number(b) - Number(a)).map((one) => join(DEBIAN_FOLDER, one, 'bin')),
  ].find((one) => ['initdb', 'postgres'].every((name) => existsSync(join(one, name))));
  if (folder) return folder;
  throw new Error(
    'graphile-worker needs PostgreSQL, which was not found. Install it with `apt-get install postgresql`, or put `initdb` and `postgres` on the PATH. To go without it, use `--sides duly,bullmq,groupmq`.',
  );
}

/**
 * PostgreSQL refuses to run as root, so root gives the files to the user `nobody`. Returns the
 * prefix that runs a command as the files' owner.
 */
async function handOver(paths: string[]): Promise<string[]> {
  if (process.getuid?.() !== 0) return [];
  const id = async (flag: string) => Number((await run('id', [flag, 'nobody'])).stdout);
  const [user, group] = [await id('-u'), await id('-g')];
  for (const path of paths) await chown(path, user, group);
  return ['setpriv', `--reuid=${user}`, `--regid=${group}`, '--clear-groups'];
}

function untilReady({ child, ended }: ReturnType<typeof spawnOwned>): Promise<void> {
  return new Promise((resolve, reject) => {
    let log = '';
    child.stderr?.on('data', (chunk) => {
      log = (log + chunk).slice(-4000);
      if (log.includes('ready to accept connections')) resolve();
    });
    ended.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)));
  });
}

import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, spawnOwned } from '@duly/local-redis';
import { Redis } from 'ioredis';
import { nativeRedis } from './native-redis.ts';

let native: ReturnType<typeof nativeRedis> | undefined;

/**
 * Picks a port outside the ephemeral range, so that nothing takes it while its server is down. The
 * port 10,000 higher must be free too, because a cluster node also listens there.
 */
export async function reservedPort(): Promise<number> {
  for (;;) {
    const port = randomInt(11_000, 21_000);
    if (!(await reserve(port))) continue;
    const tried = await Promise.allSettled([freePort(port), freePort(port + 10_000)]);
    if (tried.every(({ status }) => status === 'fulfilled')) return port;
  }
}

/** Binds the UDP port of this number until the process exits, as a lock against other tests. */
function reserve(port: number): Promise<boolean> {
  const socket = createSocket('udp4').unref();
  return once(socket.bind(port, '127.0.0.1'), 'listening').then(
    () => true,
    () => {
      socket.close();
      return false;
    },
  );
}

export async function until(what: string, holds: () => Promise<unknown>): Promise<void> {
  const deadline = performance.now() + 60_000;
  while (!(await holds().catch(() => false))) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await sleep(50);
  }
}

/** A Redis or a sentinel on loopback that can be killed, frozen and started again. */
export async function startServer(settings: string[] = [], { flags = [], password } = {}) {
  native ??= nativeRedis();
  const { file, env } = await native;
  const port = await reservedPort();
  const folder = mkdtempSync(join(tmpdir(), 'duly-faults-'));
  const [data, config] = [join(folder, 'data'), join(folder, 'redis.conf')];
  const base = ['bind 127.0.0.1', `port ${port}`, `dir "${data}"`, 'save ""'];
  writeFileSync(config, [...base, ...settings, ''].join('\n'));
  let running: ReturnType<typeof spawnOwned>;

  /**
   * Sends one command on a new connection, because an older one may have been broken by a fault.
   */
  async function send(...command) {
    const options = { port, host: '127.0.0.1', password, protocol: 2, enableReadyCheck: false };
    const client = new Redis({ ...options, retryStrategy: null }).on('error', () => {});
    return client.call(...command).finally(() => client.disconnect());
  }

  async function start({ empty = false, wait = true, moreFlags = [] } = {}) {
    if (empty) rmSync(data, { recursive: true, force: true });
    mkdirSync(data, { recursive: true });
    running = spawnOwned([file, config, ...flags, ...moreFlags], { env, grace: 500 });
    let output = '';
    for (const stream of [running.child.stdout, running.child.stderr]) {
      stream.on('data', (text) => {
        output = (output + text).slice(-2000);
      });
    }
    if (!wait) return;
    await until('Redis answers', () => send('PING')).catch(() => {
      throw new Error(`Redis did not start:\n${output}`);
    });
  }

  async function kill() {
    running.child.kill('SIGKILL');
    await running.stop();
  }

  await start();
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    send,
    start,
    kill,
    freeze: () => running.child.kill('SIGSTOP'),
    thaw: () => running.child.kill('SIGCONT'),
    info: async (field: string) => new RegExp(`^${field}:(.*)`, 'm').exec(await send('INFO'))?.[1],
    async stop() {
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** With these settings, killing Redis loses no acknowledged write. */
export const DURABLE = ['appendonly yes', 'appendfsync always'];

export const QUICK_REPLICAS = ['repl-diskless-sync-delay 0'];

/** Replication is asynchronous, so writes are paused until the replica has caught up. */
export async function killWhenReplicated(master, replica) {
  await master.send('CLIENT', 'PAUSE', 60_000, 'WRITE');
  await caughtUp(master, replica);
  await master.kill();
}

export const takesOver = (replica) =>
  until('the replica is master', async () => (await replica.info('role')) === 'master');

/** Resolves once the replica has everything that the master had when this was called. */
export async function caughtUp(master, replica): Promise<void> {
  const offset = Number(await master.info('master_repl_offset'));
  await until('the replica has caught up', async () => {
    if ((await replica.info('master_link_status')) !== 'up') return false;
    return Number(await replica.info('slave_repl_offset')) >= offset;
  });
}

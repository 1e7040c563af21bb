import { Redis } from 'ioredis';

/** Redis's slow log leaves out the calls that are shorter than this. */
export const SLOW_CALL_MS = 0.5;
const SLOW_LOG_LENGTH = 100_000;

type SlowLogEntry = [id: number, at: number, micros: number, command: string[]];

export interface Usage {
  seconds: number;
  /** CPU time in seconds. `cpu` is this process's, and `redisCpu` is the server's. */
  cpu: number;
  redisCpu: number;
  /** `commands` includes the commands inside scripts. `scripts` counts the script calls. */
  commands: number;
  scripts: number;
  memory: number;
}

/** Measures the time, CPU, commands and memory that a piece of work uses. */
export class Meter {
  readonly redis: Redis;

  constructor(url: string) {
    this.redis = new Redis(url);
  }

  async measure(work: () => Promise<unknown>): Promise<Usage> {
    const before = await this.#read();
    const startedAt = performance.now();
    await work();
    const seconds = (performance.now() - startedAt) / 1000;
    const after = await this.#read();
    const used = (key: keyof typeof after) => after[key] - before[key];
    return {
      seconds,
      cpu: used('cpu'),
      redisCpu: used('redisCpu'),
      commands: used('commands') - 1,
      scripts: used('scripts'),
      memory: used('memory'),
    };
  }

  /** The duration of the slowest Redis command during `work`, in milliseconds. */
  async longestCall(work: () => Promise<unknown>): Promise<number> {
    await this.resetSlowLog();
    await work();
    return this.longestLoggedCall();
  }

  async resetSlowLog(): Promise<void> {
    await this.redis.config('SET', 'slowlog-log-slower-than', SLOW_CALL_MS * 1000);
    await this.redis.config('SET', 'slowlog-max-len', SLOW_LOG_LENGTH);
    // Freeing a long slow log is itself a slow call, so a second reset is needed to empty the log.
    await this.redis.slowlog('RESET');
    await this.redis.slowlog('RESET');
  }

  /** The slowest call since `resetSlowLog` in milliseconds, or 0. The meter's own do not count. */
  async longestLoggedCall(): Promise<number> {
    const entries = (await this.redis.slowlog('GET', SLOW_LOG_LENGTH)) as SlowLogEntry[];
    const calls = entries.filter(([, , , command]) => command.join(' ') !== 'info everything');
    return calls.reduce((longest, [, , micros]) => Math.max(longest, micros), 0) / 1000;
  }

  async #read(): Promise<Omit<Usage, 'seconds'>> {
    const info = await this.redis.info('everything');
    const field = (name: string) =>
      Number(new RegExp(`^${name}([\\d.]+)`, 'm').exec(info)?.[1] ?? 0);
    const { user, system } = process.cpuUsage();
    return {
      cpu: (user + system) / 1e6,
      redisCpu: field('used_cpu_user:') + field('used_cpu_sys:'),
      commands: field('total_commands_processed:'),
      scripts: field('cmdstat_evalsha:calls=') + field('cmdstat_eval:calls='),
      // The buffers of clients and of the append-only file are not stored data.
      memory: field('used_memory:') - field('mem_clients_normal:') - field('mem_aof_buffer:'),
    };
  }
}

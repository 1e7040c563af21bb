import { Redis } from 'ioredis';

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

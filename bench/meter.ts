import { Redis } from 'ioredis';

export interface Usage {
  seconds: number;
  /** Seconds of CPU: this process's, and Redis's. */
  cpu: number;
  redisCpu: number;
  /** Commands that Redis did, those inside scripts included, and round trips' worth of them. */
  commands: number;
  scripts: number;
  memory: number;
}

/** Reads what Redis and this process have used. */
export class Meter {
  readonly redis: Redis;

  constructor(url: string) {
    this.redis = new Redis(url);
  }

  async measure(work: () => Promise<unknown>): Promise<Usage> {
    const before = await this.#read();
    const began = performance.now();
    await work();
    const seconds = (performance.now() - began) / 1000;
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
      // Without the buffers of clients and of the append-only file.
      memory: field('used_memory:') - field('mem_clients_normal:') - field('mem_aof_buffer:'),
    };
  }
}

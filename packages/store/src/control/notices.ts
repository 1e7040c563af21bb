import type { ParsedLimits } from '@duly/job';
import type { Connection } from '../redis/connection.ts';
import type { StoredLimits } from './heartbeat.ts';

const CANCEL_MS = 30_000;

/** Small facts that one process leaves for the others. */
export class Notices {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Reaches a running run through its worker's heartbeat, if the signal was lost. */
  async cancel(runId: string, reason: string): Promise<void> {
    const { keys, clock } = this.#connection;
    const notice = JSON.stringify({ runId, reason });
    await this.#connection.call((client) =>
      client.zadd(keys.of('cancels'), clock.now() + CANCEL_MS, notice),
    );
  }

  async setLimits(scope: string, limits: ParsedLimits | undefined): Promise<void> {
    const key = this.#connection.keys.of('limits');
    await this.#connection.call((client) =>
      limits ? client.hset(key, scope, JSON.stringify(limits)) : client.hdel(key, scope),
    );
  }

  async limits(): Promise<StoredLimits> {
    const key = this.#connection.keys.of('limits');
    const stored = Object.entries(await this.#connection.call((client) => client.hgetall(key)));
    return Object.fromEntries(stored.map(([scope, limits]) => [scope, JSON.parse(limits)]));
  }

  /** Asks every process to publish its events for the next `ms`. */
  async listen(ms: number): Promise<void> {
    const key = this.#connection.keys.of('listeners');
    await this.#connection.call((client) => client.set(key, '', 'PX', ms));
  }

  /** For how long events are wanted. */
  async listenedFor(): Promise<number> {
    const key = this.#connection.keys.of('listeners');
    return Math.max(await this.#connection.call((client) => client.pttl(key)), 0);
  }

  /** True for the first process to ask within `ms`. */
  async first(name: string, ms: number): Promise<boolean> {
    const key = this.#connection.keys.of(`first:${name}`);
    return (await this.#connection.call((client) => client.set(key, '', 'PX', ms, 'NX'))) !== null;
  }
}

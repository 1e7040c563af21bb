import type { Connection } from '../redis/connection.ts';
import { scanPairs } from '../redis/scan.ts';
import { Script } from '../redis/script.ts';

export interface StoredHold {
  /** The name of the hold's limiter. */
  name: string;
  until: number;
  message: string;
}

const removeFlags = new Script<{ flags: string[] }>('limiter/remove-hold-flags');

/** Reads the holds that `Limiter.placeHold` has placed and that have not ended. */
export class Holds {
  constructor(private readonly connection: Connection) {}

  async get(name: string): Promise<StoredHold | undefined> {
    const key = this.connection.keys.of('holds');
    const until = await this.connection.call((client) => client.zscore(key, name));
    return until === null ? undefined : this.#withMessage(name, until);
  }

  /** Yields all the holds, some at a time and in no order. */
  async *all(): AsyncGenerator<StoredHold[]> {
    const key = this.connection.keys.of('holds');
    for await (const holds of scanPairs(this.connection, 'zscan', key, 500)) {
      const reads = holds.map(([name, until]) => this.#withMessage(name, until));
      yield (await Promise.all(reads)).filter((hold) => hold !== undefined);
    }
  }

  async removeExpiredFlags(flags: string[]): Promise<void> {
    await this.connection.runScript(removeFlags, { flags });
  }

  /** The message expires with its hold. */
  async #withMessage(name: string, until: string): Promise<StoredHold | undefined> {
    const key = this.connection.keys.of(`hold-message:${name}`);
    const message = await this.connection.call((client) => client.get(key));
    return message === null ? undefined : { name, until: Number(until), message };
  }
}

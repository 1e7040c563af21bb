import { randomUUID } from 'node:crypto';
import type { Connection } from './redis/connection.ts';
import { Script } from './redis/script.ts';

const increment = new Script<{ name: string; amount: number; token: string }, string | null>(
  'increment-value',
);

/** The key-value store behind `producer.values`. Values are stored as JSON. */
export class StoredValues {
  constructor(private readonly connection: Connection) {}

  async get(key: string): Promise<unknown> {
    const text = await this.connection.call((client) => client.get(this.#key(key)));
    return text === null ? undefined : JSON.parse(text);
  }

  async set(key: string, value: unknown, ttl: number | undefined): Promise<void> {
    const [name, text] = [this.#key(key), JSON.stringify(value)];
    await this.connection.call((client) =>
      ttl === undefined ? client.set(name, text) : client.set(name, text, 'PX', ttl),
    );
  }

  /** Returns the sum, or `undefined` if the stored value is not an integer. */
  async increment(key: string, by: number): Promise<number | undefined> {
    const args = { name: key, amount: by, token: randomUUID() };
    const [, sum] = await this.connection.runScript(increment, args);
    return sum === null ? undefined : Number(sum);
  }

  async remove(key: string): Promise<boolean> {
    return (await this.connection.call((client) => client.del(this.#key(key)))) > 0;
  }

  #key(key: string): string {
    return this.connection.keys.of(`value:${key}`);
  }
}

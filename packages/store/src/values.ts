import { randomUUID } from 'node:crypto';
import type { Connection } from './redis/connection.ts';
import { defineScript } from './redis/script.ts';

// The receipt keeps a command that ioredis sends again from adding twice.
const increment = defineScript<string | null>(
  'increment',
  `
local receipt, key = base .. 'receipt:' .. ARGV[3], base .. 'value:' .. ARGV[1]
local earlier = redis.call('GET', receipt)
if earlier then return earlier end
if not string.match(redis.call('GET', key) or '0', '^-?%d+$') then return false end
redis.call('INCRBY', key, ARGV[2])
local sum = redis.call('GET', key)
redis.call('SET', receipt, sum, 'PX', 60000)
return sum
`,
);

/** Users' values, as JSON. */
export class StoredValues {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async get(key: string): Promise<unknown> {
    const text = await this.#connection.call((client) => client.get(this.#key(key)));
    return text === null ? undefined : JSON.parse(text);
  }

  async set(key: string, value: unknown, ttl: number | undefined): Promise<void> {
    const [name, text] = [this.#key(key), JSON.stringify(value)];
    await this.#connection.call((client) =>
      ttl === undefined ? client.set(name, text) : client.set(name, text, 'PX', ttl),
    );
  }

  /** Nothing if the value is not a whole number. */
  async increment(key: string, by: number): Promise<number | undefined> {
    const [, sum] = await increment(this.#connection, [key, by, randomUUID()]);
    return sum === null ? undefined : Number(sum);
  }

  async remove(key: string): Promise<boolean> {
    return (await this.#connection.call((client) => client.del(this.#key(key)))) > 0;
  }

  #key(key: string): string {
    return this.#connection.keys.of(`value:${key}`);
  }
}

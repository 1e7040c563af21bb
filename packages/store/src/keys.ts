/** The names of one prefix's keys. docs/stored-format.md says what each holds. */
export class Keys {
  /** The start of every key except the queues' keys. It includes their common hash tag. */
  readonly base: string;
  readonly #prefix: string;
  readonly #database: number;

  constructor(prefix: string, database = 0) {
    this.#prefix = prefix.split(':').map(escapeText).join(':');
    this.#database = database;
    this.base = `${this.#prefix}:{${this.#prefix}}:`;
  }

  of(name: string): string {
    return this.base + name;
  }

  /** The name includes the database number, because all databases share one set of channels. */
  channel(name: 'signals' | 'events'): string {
    return `${this.base}${name}:${this.#database}`;
  }

  /** One of the keys that BullMQ keeps for a queue. */
  ofQueue(queue: string, key: string): string {
    const { name, prefix } = this.queue(queue);
    return `${prefix}:${name}:${key}`;
  }

  /** Each queue has a hash tag of its own, so that a cluster spreads them over its nodes. */
  queue(name: string): { name: string; prefix: string } {
    const escaped = escapeText(name);
    return { name: escaped, prefix: `${this.#prefix}:{${this.#prefix}/${escaped}}` };
  }
}

/** Writes each byte that could be special to Redis, BullMQ or a URL as `~xx`, in hexadecimal. */
export function escapeText(text: string): string {
  return text.replace(/[^\w.@-]+/g, (run) =>
    Buffer.from(run).toString('hex').replace(/../g, '~$&'),
  );
}

export function unescapeText(text: string): string {
  return text.replace(/(?:~[0-9a-f]{2})+/g, (run) =>
    Buffer.from(run.replaceAll('~', ''), 'hex').toString(),
  );
}

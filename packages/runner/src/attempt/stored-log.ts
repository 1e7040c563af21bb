import { inspect } from 'node:util';
import type { LogLevel } from '@duly/job';

const MAX_LINES = 1000;
const MAX_LINE_LENGTH = 4000;

/** Sends a run's lines to Redis without making its handler wait. If they pile up, the last are kept. */
export class StoredLog {
  #lines: string[] = [];
  #sending: Promise<void> | undefined;

  constructor(private readonly store: (line: string) => Promise<void>) {}

  add(now: number, level: LogLevel, fields: object, message: string): void {
    const more =
      Object.keys(fields).length > 0 ? ` ${inspect(fields, { breakLength: Infinity })}` : '';
    const line = `${new Date(now).toISOString()} ${level.toUpperCase()} ${message}${more}`;
    if (this.#lines.push(line.slice(0, MAX_LINE_LENGTH)) > 2 * MAX_LINES) {
      this.#lines = this.#lines.slice(-MAX_LINES);
    }
    this.#sending ??= this.#send();
  }

  /** Lines that Redis does not take are lost: they are in the worker's log too. */
  async flush(): Promise<void> {
    await this.#sending;
  }

  async #send(): Promise<void> {
    while (this.#lines.length > 0) {
      const lines = this.#lines.slice(-MAX_LINES);
      this.#lines = [];
      await Promise.allSettled(lines.map(this.store));
    }
    this.#sending = undefined;
  }
}

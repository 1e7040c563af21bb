import { inspect } from 'node:util';
import type { LogLevel } from '@duly/runtime';

const MAX_LINES = 1000;
const MAX_LINE_LENGTH = 4000;

/** Writes a run's log to Redis in the background. If Redis lags, the newest lines are kept. */
export class StoredLog {
  #lines: string[] = [];
  #sending: Promise<void> | undefined;

  constructor(private readonly store: (line: string) => Promise<void>) {}

  add(now: number, level: LogLevel, fields: object, message: string): void {
    const suffix =
      Object.keys(fields).length > 0 ? ` ${inspect(fields, { breakLength: Infinity })}` : '';
    const line = `${new Date(now).toISOString()} ${level.toUpperCase()} ${message}${suffix}`;
    if (this.#lines.push(line.slice(0, MAX_LINE_LENGTH)) > 2 * MAX_LINES) {
      this.#lines = this.#lines.slice(-MAX_LINES);
    }
    this.#sending ??= this.#send();
  }

  /** Waits for pending writes. A failed one is not retried, as the worker's log has the line. */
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

import { inspect } from 'node:util';
import { LOG_LEVELS, type LogLevel, type RunLog } from '@duly/job';

export type WriteLog = (level: LogLevel, fields: object, message: string) => void;

const MAX_LINES = 1000;
const MAX_LINE_LENGTH = 4000;

/** `ctx.log`, which takes its fields before or after the message. */
export function runLogOf(write: WriteLog): RunLog {
  const method = (level: LogLevel) => (first: unknown, second?: unknown) => {
    const [fields, message] = isObject(first) ? [first, second] : [second, first];
    const own = fields instanceof Error ? { err: fields } : isObject(fields) ? fields : {};
    const extra = fields === undefined || isObject(fields) ? '' : ` ${String(fields)}`;
    write(
      level,
      own,
      `${String(message ?? (fields instanceof Error ? fields.message : ''))}${extra}`,
    );
  };
  return Object.fromEntries(LOG_LEVELS.map((level) => [level, method(level)])) as RunLog;
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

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

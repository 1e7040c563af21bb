import type { RunLog } from '@duly/job';
import { LOG_LEVELS, type LogLevel } from '@duly/runtime';

export type WriteLog = (level: LogLevel, fields: object, message: string) => void;

/** Creates `ctx.log`, whose methods accept the fields either before or after the message. */
export function runLogOf(write: WriteLog): RunLog {
  const method = (level: LogLevel) => (first: unknown, second?: unknown) => {
    const [fields, message] = isObject(first) ? [first, second] : [second, first];
    const logFields = fields instanceof Error ? { err: fields } : isObject(fields) ? fields : {};
    const suffix = fields === undefined || isObject(fields) ? '' : ` ${String(fields)}`;
    const text = String(message ?? (fields instanceof Error ? fields.message : ''));
    write(level, logFields, text + suffix);
  };
  return Object.fromEntries(LOG_LEVELS.map((level) => [level, method(level)])) as RunLog;
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

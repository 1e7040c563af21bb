import { LOG_LEVELS, type LogLevel, type RunLog } from '@duly/job';

export type WriteLog = (level: LogLevel, fields: object, message: string) => void;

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

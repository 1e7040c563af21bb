import type { LogLevel } from '@duly/runtime';

/** Logs a message. Structured fields may come before or after it. */
export interface LogMethod {
  (message: string, fields?: object): void;
  (fields: object, message?: string): void;
}

/** Writes to the worker's log and to the run's stored log, which keeps its last 1,000 lines. */
export type RunLog = Record<LogLevel, LogMethod>;

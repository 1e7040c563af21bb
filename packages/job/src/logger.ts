export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;
/** The methods of a logger, from least to most severe. */
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Where Duly logs. Fields come first, as in pino; `console` fits too. */
export type Logger = Record<LogLevel, (fields: object, message: string) => void>;

/** Takes a message, with fields before or after it. */
export interface LogMethod {
  (message: string, fields?: object): void;
  (fields: object, message?: string): void;
}

/** Writes to the worker's log and to the run's own, which keeps its last 1,000 lines. */
export type RunLog = Record<LogLevel, LogMethod>;

import { DulyError, messageOf } from '@duly/errors';

const DONE = Promise.resolve();

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

/** The methods of a logger, from least to most severe. */
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Where Duly logs. Fields come first, as in pino; `console` fits too. */
export type Logger = Record<LogLevel, (fields: object, message: string) => void>;

/** Wraps the user's logger, so that its errors become process warnings. `false` logs nothing. */
export function safeLogger(given: Logger | false): Logger {
  if (given !== false && !LOG_LEVELS.every((level) => typeof given?.[level] === 'function')) {
    throw new DulyError(
      'INVALID_OPTION',
      `logger must have the methods ${LOG_LEVELS.join(', ')}, as pino and console do, or be false.`,
    );
  }
  const method = (level: LogLevel) => (fields: object, message: string) => {
    try {
      if (given) given[level](fields, message);
    } catch (error) {
      process.emitWarning(`Duly's logger threw: ${messageOf(error)}`);
    }
  };
  return Object.fromEntries(LOG_LEVELS.map((level) => [level, method(level)])) as Logger;
}

/** Calls a user's hook or listener. If it throws or rejects, the error is only logged. */
export function callSafely(logger: Logger, what: string, call: () => unknown): Promise<void> {
  const report = (error: unknown) =>
    logger.error({ err: error }, `${what} threw: ${messageOf(error)}`);
  try {
    const result = call();
    // Listeners are called for every run and are usually synchronous, so avoid creating a promise.
    if (result !== undefined) return Promise.resolve(result).then(() => {}, report);
  } catch (error) {
    report(error);
  }
  return DONE;
}

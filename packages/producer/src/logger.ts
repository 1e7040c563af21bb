import { createRequire } from 'node:module';
import { DulyError, messageOf } from '@duly/errors';
import { checkChoice, LOG_LEVELS, type Logger } from '@duly/job';
import { pino } from 'pino';
import { burstWriter } from './burst-writer.ts';

const DONE = Promise.resolve();

/**
 * JSON lines, or readable ones on a terminal. `DULY_LOG_LEVEL` sets the least level (default
 * `info`), and `DULY_LOG_FORMAT` forces `json` or `pretty`.
 */
export function createLogger(stream: NodeJS.WriteStream = process.stdout): Logger {
  const { DULY_LOG_LEVEL, DULY_LOG_FORMAT, NO_COLOR } = process.env;
  const levels = [...LOG_LEVELS, 'silent'];
  const level = checkChoice(DULY_LOG_LEVEL?.toLowerCase() || 'info', 'DULY_LOG_LEVEL', levels);
  const given = DULY_LOG_FORMAT?.toLowerCase() || (stream.isTTY ? 'pretty' : 'json');
  const format = checkChoice(given, 'DULY_LOG_FORMAT', ['json', 'pretty']);
  const options = {
    level,
    timestamp: isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const write = burstWriter(stream);
  if (format === 'json') return pino(options, { write });
  const pretty: typeof import('pino-pretty') = createRequire(import.meta.url)('pino-pretty');
  const line = pretty.prettyFactory({
    colorize: stream.isTTY && !NO_COLOR,
    ignore: 'pid,hostname',
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss.l',
  });
  return pino(options, { write: (json: string) => write(line(json)) });
}

let stamp = { at: 0, text: '' };

/** As pino's own, but worked out once for each millisecond. */
function isoTime(): string {
  const at = Date.now();
  if (at !== stamp.at) stamp = { at, text: `,"time":"${new Date(at).toISOString()}"` };
  return stamp.text;
}

/** The user's logger, which can then harm nothing by throwing. `false` gives one that is silent. */
export function safeLogger(given: Logger | false): Logger {
  if (given !== false && !LOG_LEVELS.every((level) => typeof given?.[level] === 'function')) {
    throw new DulyError(
      'INVALID_OPTION',
      `logger must have the methods ${LOG_LEVELS.join(', ')}, as pino and console do, or be false.`,
    );
  }
  const method = (level: keyof Logger) => (fields: object, message: string) => {
    try {
      if (given) given[level](fields, message);
    } catch (error) {
      process.emitWarning(`Duly's logger threw: ${messageOf(error)}`);
    }
  };
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
  };
}

/** Calls a user's hook or listener. What it throws, or rejects with, is only logged. */
export function callSafely(logger: Logger, what: string, call: () => unknown): Promise<void> {
  const report = (error: unknown) =>
    logger.error({ err: error }, `${what} threw: ${messageOf(error)}`);
  try {
    const result = call();
    // Listeners are called for every run, and most give nothing to wait for.
    if (result !== undefined) return Promise.resolve(result).then(() => {}, report);
  } catch (error) {
    report(error);
  }
  return DONE;
}

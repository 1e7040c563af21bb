import type { ForeignScheduler } from '@duly/store';
import { CronExpressionParser } from 'cron-parser';
import cronParser4 from 'cron-parser-4';

export type ParserOptions = ForeignScheduler['parserOptions'] & { tz: string };

/** The six fields of a pattern, seconds first. */
export type Fields = [string, string, string, string, string, string];

/**
 * Wraps the cron-parser that one major version of BullMQ uses. The versions differ: for example,
 * cron-parser 4 treats a day field that lists every day as `*`, and 5 has `H` but ignores `utc`.
 */
export interface CronParser {
  bullmqVersion: 5 | 6;
  /** Each field as a list of its values. Throws if the pattern is invalid. */
  values(pattern: string, options: ParserOptions): Fields;
  /** The first time after `after`, as BullMQ computes it. */
  next(pattern: string, options: ParserOptions, after: number): number | undefined;
}

const FIELD_NAMES = ['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek'] as const;

export const BULLMQ_5: CronParser = {
  bullmqVersion: 5,
  values(pattern, options) {
    const { fields } = cronParser4.parseExpression(pattern, { ...options });
    return FIELD_NAMES.map((name) => listOf(fields[name])) as Fields;
  },
  next: (pattern, options, after) =>
    firstOf(cronParser4.parseExpression(pattern, { ...options, currentDate: new Date(after) })),
};

export const BULLMQ_6: CronParser = {
  bullmqVersion: 6,
  values(pattern, options) {
    const { fields } = CronExpressionParser.parse(pattern, options);
    return FIELD_NAMES.map((name) => listOf(fields[name].values)) as Fields;
  },
  next: (pattern, options, after) =>
    firstOf(CronExpressionParser.parse(pattern, { ...options, currentDate: new Date(after) })),
};

function listOf(values: readonly (number | string)[]): string {
  return [...new Set(values)].join(',');
}

function firstOf(times: { next(): { getTime(): number } }): number | undefined {
  try {
    return times.next().getTime();
  } catch {
    // BullMQ also treats any error here as the end of the series.
    return undefined;
  }
}

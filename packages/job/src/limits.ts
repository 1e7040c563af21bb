import { checkKeys, DulyError } from '@duly/errors';
import type { Duration } from '@duly/schedule';
import {
  checkChoice,
  checkFunction,
  checkInteger,
  checkPositiveDuration,
  optional,
} from './checks.ts';

/** How many runs may start, over all workers. */
export interface Limits {
  /** The most runs at once. Default: no limit. */
  concurrency?: number;
  /** The most starts in any span of `per`. Retries count. Default: no limit. */
  rate?: { max: number; per: Duration };
  /** What a run does that may not start now: wait its turn, or be skipped. Default `'wait'`. */
  whenFull?: 'wait' | 'skip';
}

/** Limits on one job's runs, over all workers. */
export interface JobLimits<Input = unknown> extends Limits {
  /** Makes the limits hold for each key apart, such as for each customer. */
  key?: (input: Input) => string | number;
}

export interface ParsedLimits extends Limits {
  rate?: { max: number; per: number };
  whenFull: 'wait' | 'skip';
}

export type ParsedJobLimits = ParsedLimits & Pick<JobLimits, 'key'>;

const KEYS = ['concurrency', 'rate', 'whenFull'];

export function parseLimits(limits: unknown): ParsedLimits {
  checkKeys('limits', limits, KEYS);
  return {
    concurrency: optional(limits.concurrency, (max) => checkInteger(max, 'limits.concurrency', 1)),
    rate: optional(limits.rate, (rate) => {
      checkKeys('limits.rate', rate, ['max', 'per']);
      return {
        max: checkInteger(rate.max, 'limits.rate.max', 1),
        per: checkPositiveDuration(rate.per, 'limits.rate.per'),
      };
    }),
    whenFull: checkChoice(limits.whenFull ?? 'wait', 'limits.whenFull', ['wait', 'skip']),
  };
}

export function parseJobLimits(given: unknown = []): ParsedJobLimits[] {
  return [given].flat().map((limits) => {
    checkKeys('limits', limits, [...KEYS, 'key']);
    const { key, ...rest } = limits;
    optional(key, (value) => checkFunction(value, 'limits.key'));
    const parsed = parseLimits(rest);
    if (parsed.concurrency === undefined && parsed.rate === undefined) {
      throw new DulyError('INVALID_OPTION', 'limits limit nothing. Give concurrency or rate.');
    }
    return { ...parsed, key: key as JobLimits['key'] };
  });
}

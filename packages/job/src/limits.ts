import { DulyError } from '@duly/errors';
import type { Duration } from '@duly/recurrence';
import { option, type ParsedOptions, type SchemaOf } from './option-schema.ts';
import * as types from './option-types.ts';

/** How many runs may start, over all workers. */
export interface Limits {
  /** How many runs may be running at once. Default: no limit. */
  concurrency?: number;
  /** At most `max` runs may start in any period of length `per`. Retries count. Default: no limit. */
  rate?: { max: number; per: Duration };
  /** Whether a run that is over the limit waits or is skipped. Default `'wait'`. */
  whenFull?: 'wait' | 'skip';
}

/** Limits on one job's runs, over all workers. */
export interface JobLimits<Input = unknown> extends Limits {
  /** Applies the limits to each key separately, such as to each customer. */
  key?: (input: Input) => string | number;
}

export const LIMITS_SCHEMA = {
  concurrency: option(types.count, 'How many runs may be running at once.'),
  rate: types.object({
    max: option(types.count, 'How many runs may start in one period.', { required: true }),
    per: option(types.positiveDuration, 'The length of the period.', { required: true }),
  }),
  whenFull: option(types.choice('wait', 'skip'), 'What a run does if it may not start now.', {
    default: 'wait',
  }),
} satisfies SchemaOf<Limits>;

export type ParsedLimits = ParsedOptions<typeof LIMITS_SCHEMA>;

export function parseLimits(limits: unknown): ParsedLimits {
  return types.object(LIMITS_SCHEMA).parse(limits, 'limits');
}

const item = types.object({ ...LIMITS_SCHEMA, key: types.callback<JobLimits['key']>() });

export const jobLimits = {
  kind: 'list',
  item,
  acceptsSingle: true,
  parse: parseJobLimits,
} as const;

function parseJobLimits(value: unknown, field: string) {
  return [value].flat().map((entry) => {
    const limits = item.parse(entry, field);
    if (limits.concurrency !== undefined || limits.rate !== undefined) return limits;
    throw new DulyError('INVALID_OPTION', `${field} sets no limit. Give concurrency or rate.`);
  });
}

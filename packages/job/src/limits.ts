import { DulyError, show } from '@duly/errors';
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
  /** Jobs whose limits have the same name count against one limit. Default: the job's own limit. */
  name?: string;
  /**
   * Starts a key's runs in the order in which they were enqueued, each after the one before it has
   * ended for good. It needs `concurrency: 1`. Default false.
   */
  ordered?: boolean;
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

const item = types.object({
  ...LIMITS_SCHEMA,
  key: types.callback<JobLimits['key']>(),
  name: option(types.name, 'Jobs whose limits have the same name count against one limit.'),
  ordered: option(types.boolean, 'Start runs in the order in which they were enqueued.'),
} satisfies SchemaOf<JobLimits>);

export type ParsedJobLimits = ReturnType<typeof item.parse>;

export const jobLimits = {
  kind: 'list',
  item,
  acceptsSingle: true,
  parse: parseJobLimits,
} as const;

function parseJobLimits(value: unknown, field: string): ParsedJobLimits[] {
  const list = [value].flat().map((entry) => item.parse(entry, field));
  const problem = list.map((limits) => problemOf(limits, list)).find(Boolean);
  if (problem) throw new DulyError('INVALID_OPTION', `${field} ${problem}`);
  return list;
}

function problemOf(limits: ParsedJobLimits, all: ParsedJobLimits[]): string | undefined {
  const { concurrency, rate, whenFull, ordered, name } = limits;
  const others = all.filter((other) => other !== limits);
  if (ordered && concurrency !== 1) return 'is ordered, so it needs concurrency: 1.';
  if (concurrency === undefined && rate === undefined)
    return 'sets no limit. Give concurrency or rate.';
  if (ordered && whenFull === 'skip')
    return "is ordered, so its runs wait their turn. Drop whenFull: 'skip'.";
  if (ordered && others.some((other) => other.ordered))
    return 'has two ordered limits, but runs can keep only one order. Drop one.';
  if (name !== undefined && others.some((other) => other.name === name))
    return `has the name ${show(name)} twice. Give each limit its own.`;
  return undefined;
}

import { checkName, DulyError, messageOf, show } from '@duly/errors';
import type { Duration } from '@duly/recurrence';
import { LIMITS_SCHEMA } from './limits.ts';
import { type OptionType, option, type ParsedOptions, type SchemaOf } from './option-schema.ts';
import * as types from './option-types.ts';

/** Gives the tenant of a run, or `undefined` if the run has none. */
export type TenantFunction<Input = unknown> = (input: Input) => string | number | undefined;

/** A tenant's share of the workers, and its limits over all jobs and queues. */
export interface TenantSettings {
  /** How many runs it starts for each run of a tenant with weight 1. From 1 to 1,000. Default 1. */
  weight?: number;
  /** How many of its runs may be running at once. Default: no limit. */
  concurrency?: number;
  /** At most `max` of its runs may start in any period of length `per`. Default: no limit. */
  rate?: { max: number; per: Duration };
}

export const TENANT_SCHEMA = {
  weight: option(
    types.integer(1, 1000),
    'How many runs it starts for each run of a tenant with weight 1. Default: 1.',
  ),
  concurrency: LIMITS_SCHEMA.concurrency,
  rate: LIMITS_SCHEMA.rate,
} satisfies SchemaOf<TenantSettings>;

export type ParsedTenantSettings = ParsedOptions<typeof TENANT_SCHEMA>;

export function parseTenantSettings(settings: unknown): ParsedTenantSettings {
  return types.object(TENANT_SCHEMA).parse(settings, 'settings');
}

/** A job's `tenant` option. A name is parsed to a function that returns it. */
export const jobTenant: OptionType<TenantFunction> = {
  kind: 'name',
  parse(value, field) {
    if (typeof value === 'function') return value as TenantFunction;
    const name = checkName(value, `${field} (a name, or a function of the input)`);
    return () => name;
  },
};

/** Calls a job's `tenant` function, and checks what it returns. */
export function tenantOf(job: string, getTenant: TenantFunction, input: unknown) {
  try {
    const tenant = getTenant(input) ?? undefined;
    if (tenant === undefined) return undefined;
    return checkName(Number.isFinite(tenant) ? String(tenant) : tenant, 'The tenant');
  } catch (cause) {
    const message = `The tenant function of job ${show(job)} failed for this input: ${messageOf(cause)}`;
    throw new DulyError('INVALID_INPUT', message, { cause });
  }
}

import {
  checkFunction,
  checkFunctions,
  checkKeys,
  checkName,
  DulyError,
  inContext,
  show,
} from '@duly/errors';
import { parseBatch } from './batch.ts';
import { checkSchema } from './input.ts';
import { isolation } from './isolation.ts';
import type { AnyJob, JobDefaults, JobOptions } from './job.ts';
import { jobLimits } from './limits.ts';
import { option, optionsParser, type ParsedOptions, type SchemaOf } from './option-schema.ts';
import * as types from './option-types.ts';
import { mergeRetry, retry } from './retry.ts';
import { jobTenant } from './tenant.ts';

export const DEFAULT_QUEUE = 'default';

export const JOB_SCHEMA = {
  queue: option(types.name, 'The queue that its runs go to.', { default: DEFAULT_QUEUE }),
  priority: option(types.priority, 'A higher priority starts first.', { default: 0 }),
  tenant: option(jobTenant, 'The tenant of its runs. Tenants take turns.'),
  retry: option(retry, 'How a failed attempt is retried.', { default: {} }),
  timeout: option(types.positiveDuration, 'Fails an attempt that takes longer. Default: no limit.'),
  expectedDuration: option(types.positiveDuration, 'Warns of an attempt that takes longer.'),
  atMostOnce: option(types.boolean, 'Never retries or restarts a run.', { default: false }),
  limits: option(jobLimits, "Limits on this job's runs, over all workers.", { default: [] }),
  kind: option(
    types.choice('parallel', 'serial', 'critical'),
    'Serial runs go one at a time, and a critical run goes alone.',
    { default: 'parallel' },
  ),
  onError: types.callback<JobDefaults['onError']>(),
  haltOnError: types.code(types.boolean.parse),
  middleware: types.code((value, field) => checkFunctions(value ?? [], field)),
  isolate: types.code(isolation.parse),
} satisfies SchemaOf<Omit<JobOptions, 'name'>>;

/** A job's parsed options, with the defaults filled in. */
export type JobPolicy = ParsedOptions<typeof JOB_SCHEMA> & {
  batch?: ReturnType<typeof parseBatch>;
};

const DEFAULTS: (keyof JobDefaults)[] = ['retry', 'timeout', 'expectedDuration', 'onError'];
export const JOB_KEYS = [
  'name',
  'input',
  'run',
  'batch',
  ...Object.keys(JOB_SCHEMA),
] as (keyof AnyJob)[];
const parseOptions = optionsParser(JOB_SCHEMA);
const policies = new WeakMap<object, JobPolicy>();

/** Checks the whole job, since it may be a plain object that did not come from `defineJob`. */
export function policyOf(job: AnyJob, defaults?: JobDefaults): JobPolicy {
  const cached = defaults ? undefined : policies.get(job);
  if (cached) return cached;
  checkKeys('A job', job, JOB_KEYS);
  if (defaults !== undefined) checkKeys('defaults', defaults, DEFAULTS);
  const name = checkName(job.name, "The job's name");
  try {
    const policy = parsePolicy(job, defaults ?? {});
    if (!defaults) policies.set(job, policy);
    return policy;
  } catch (error) {
    throw inContext(`Job ${show(name)}`, error);
  }
}

function parsePolicy(job: AnyJob, defaults: JobDefaults): JobPolicy {
  if (job.run === undefined && 'returns' in job) {
    throw new DulyError(
      'INVALID_OPTION',
      'It is only declared, and has no handler. Give defineJob({ ...declaration, run }).',
    );
  }
  checkFunction(job.run, 'run');
  if (job.input !== undefined) checkSchema(job.input, 'input');
  // Read by name, because a spread would lose the methods of a job that is an instance of a class.
  const given = Object.fromEntries(JOB_KEYS.map((key) => [key, job[key]]));
  for (const key of DEFAULTS) given[key] ??= defaults[key];
  const policy = parseOptions({ ...given, retry: mergeRetry(job.retry, defaults.retry) });
  if (given.batch !== undefined) return asBatchPolicy(policy, parseBatch(given.batch));
  if (!policy.atMostOnce) return policy;
  if ((job.retry?.attempts ?? 1) > 1) {
    throw new DulyError(
      'INVALID_OPTION',
      `atMostOnce allows one start, but retry.attempts is ${policy.retry.attempts}. Drop one of them.`,
    );
  }
  return { ...policy, retry: { ...policy.retry, attempts: 1 } };
}

function asBatchPolicy(policy: JobPolicy, batch: ReturnType<typeof parseBatch>): JobPolicy {
  const { atMostOnce, kind, isolate, limits } = policy;
  const tooNarrow = limits.find(({ concurrency = Infinity }) => concurrency < batch.size);
  const conflict =
    (atMostOnce &&
      'atMostOnce, because a worker that dies would fail the runs that it had only collected. Drop it') ||
    (isolate && 'isolate, because an isolated attempt has one run. Drop it') ||
    (kind !== 'parallel' &&
      `kind ${show(kind)}, which lets only one run start at a time. Drop it`) ||
    (limits.some(({ ordered }) => ordered) &&
      'an ordered limit, which lets only one run of a key start at a time. Drop it') ||
    (tooNarrow &&
      `a concurrency of ${tooNarrow.concurrency}. Limits count runs and not calls, so no batch could fill. Give at least batch.size, which is ${batch.size}`);
  if (conflict) throw new DulyError('INVALID_OPTION', `A batch job cannot have ${conflict}.`);
  return { ...policy, batch };
}

import { checkKeys, DulyError, inContext, show } from '@duly/errors';
import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkFunctions,
  checkName,
  checkPositiveDuration,
  checkPriority,
  optional,
} from './checks.ts';
import type { AnyJob, Isolation, JobDefaults } from './job.ts';
import { type ParsedJobLimits, parseJobLimits } from './limits.ts';
import { parseRetry, type RetryPolicy } from './retry.ts';

export const DEFAULT_QUEUE = 'default';

/** A job's options, parsed, with the defaults filled in. */
export interface JobPolicy {
  queue: string;
  priority: number;
  retry: RetryPolicy;
  timeout: number | undefined;
  expectedDuration: number | undefined;
  onError: JobDefaults['onError'];
  atMostOnce: boolean;
  limits: ParsedJobLimits[];
  kind: 'parallel' | 'serial' | 'critical';
  isolate: { file: string; in: 'process' | 'thread' } | undefined;
}

const DEFAULTS = ['retry', 'timeout', 'expectedDuration', 'onError'];
const OWN = ['queue', 'priority', 'atMostOnce', 'limits', 'kind', 'middleware', 'isolate'];
const KEYS = ['name', 'input', 'run', ...DEFAULTS, ...OWN];
const policies = new WeakMap<object, JobPolicy>();

/** Also the check that `job` is one, for jobs that did not come from `defineJob`. */
export function policyOf(job: AnyJob, defaults?: JobDefaults): JobPolicy {
  const known = defaults ? undefined : policies.get(job);
  if (known) return known;
  checkKeys('A job', job, KEYS);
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
  checkFunction(job.run, 'run');
  checkFunctions(job.middleware ?? [], 'middleware');
  if (job.input !== undefined && typeof job.input?.['~standard']?.validate !== 'function') {
    throw new DulyError(
      'INVALID_OPTION',
      `input must be a Standard Schema, such as z.object({ … }), but is ${show(job.input)}.`,
    );
  }
  const retry = parseRetry(job.retry, defaults.retry);
  const atMostOnce = checkBoolean(job.atMostOnce ?? false, 'atMostOnce');
  if (atMostOnce && (job.retry?.attempts ?? 1) > 1) {
    throw new DulyError(
      'INVALID_OPTION',
      `atMostOnce allows one start, but retry.attempts is ${retry.attempts}. Drop one of them.`,
    );
  }
  const duration = (field: 'timeout' | 'expectedDuration') =>
    optional(job[field] ?? defaults[field], (value) => checkPositiveDuration(value, field));
  const onError = job.onError ?? defaults.onError;
  optional(onError, (value) => checkFunction(value, 'onError'));
  return {
    queue: checkName(job.queue ?? DEFAULT_QUEUE, 'queue'),
    priority: checkPriority(job.priority ?? 0),
    retry: atMostOnce ? { ...retry, attempts: 1 } : retry,
    timeout: duration('timeout'),
    expectedDuration: duration('expectedDuration'),
    onError,
    atMostOnce,
    limits: parseJobLimits(job.limits),
    kind: checkChoice(job.kind ?? 'parallel', 'kind', ['parallel', 'serial', 'critical']),
    isolate: job.isolate === undefined ? undefined : parseIsolation(job.isolate),
  };
}

function parseIsolation(isolate: Isolation): JobPolicy['isolate'] {
  checkKeys('isolate', isolate, ['file', 'in']);
  const file = isolate.file instanceof URL ? isolate.file.href : isolate.file;
  if (typeof file !== 'string' || file === '') {
    throw new DulyError(
      'INVALID_OPTION',
      `isolate.file must name the module that exports the job, such as import.meta.url, but is ${show(file)}.`,
    );
  }
  return { file, in: checkChoice(isolate.in ?? 'process', 'isolate.in', ['process', 'thread']) };
}

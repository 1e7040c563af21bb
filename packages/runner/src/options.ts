import { checkKeys, DulyError, show } from '@duly/errors';
import {
  type AnyJob,
  checkBoolean,
  checkFunction,
  checkInteger,
  checkList,
  checkName,
  checkPositiveDuration,
  type JobDefaults,
  type Middleware,
  optional,
} from '@duly/job';
import { PRODUCER_OPTIONS, type ProducerOptions, type ScheduleList } from '@duly/producer';
import type { Duration } from '@duly/schedule';
import type { ConsumerOptions } from '@duly/store';
import { type LoadedJob, loadJobs } from './jobs.ts';
import { HOOKS, type WorkerHooks } from './worker-types.ts';

/** How many finished runs to keep in each queue, and for how long. */
export interface Keep {
  /** Default 10,000. After a burst, 500 or more can be passed by up to 20 for each worker. */
  count?: number;
  /** Default `'7d'`, or `'30d'` for failed runs. Older ones go only when another run ends. */
  age?: Duration;
}

export type ScheduledJobs = readonly (AnyJob | string)[];

/** What `startWorker` takes. Only `jobs` is needed. */
export interface WorkerOptions<Shared = unknown, Jobs extends ScheduledJobs = ScheduledJobs>
  extends ProducerOptions {
  /** The jobs that it does. It leaves the runs of other jobs for workers that know them. */
  jobs: readonly AnyJob<NoInfer<Shared>>[];
  /** Schedules that it declares: it sets them at its start, and again if Redis loses its data. */
  schedules?: ScheduleList<Jobs>;
  /** Owns `schedules`. Its others are removed once no worker declares them. Default: none. */
  source?: string;
  /** The most runs that it does at once. Default 10. */
  concurrency?: number;
  /** The queues that it serves. Default: those of its jobs and schedules. */
  queues?: readonly string[];
  /** Whether it also turns slots into runs. Default true. */
  ticker?: boolean;
  /** Whether this start counts for `@reboot`. A reload says false. Default true. */
  reboot?: boolean;
  /** Options for each job that lacks its own. */
  defaults?: JobDefaults<NoInfer<Shared>>;
  /** Wraps every job's attempts. The first is outermost. */
  middleware?: readonly Middleware<unknown, NoInfer<Shared>>[];
  /** Given to every handler as `ctx.shared`. An isolated job gets none. */
  shared?: Shared;
  /** Called at the turns of the worker's life. Default: none. */
  hooks?: WorkerHooks;
  /** Stops by itself once no run has been under way for this long. Default: never. */
  stopWhenIdle?: Duration;
  /** Does what is due now, and then stops by itself. Retries that must wait are left. Default false. */
  once?: boolean;
  /** How long after its last sign of life a worker is taken for dead. Default `'9s'`. */
  lockDuration?: Duration;
  /**
   * Default: 10,000 runs for 7 days, and 10,000 failed ones for 30. `completed` covers runs that
   * were cancelled or skipped too. A schedule's history has a `keep` of its own.
   */
  keep?: { completed?: Keep; failed?: Keep };
}

/** A worker's options, checked, with the defaults filled in. */
export interface Settings extends ConsumerOptions {
  jobs: Map<string, LoadedJob>;
  source: string | undefined;
  concurrency: number;
  queues: string[] | undefined;
  ticker: boolean;
  reboot: boolean;
  shared: unknown;
  hooks: WorkerHooks;
  stopWhenIdle: number | undefined;
  once: boolean;
}

const WORK = ['jobs', 'schedules', 'source', 'queues', 'defaults', 'middleware', 'shared'];
const LIFE = ['concurrency', 'ticker', 'reboot', 'hooks', 'stopWhenIdle', 'once'];
const OPTIONS = [...PRODUCER_OPTIONS, ...WORK, ...LIFE, 'lockDuration', 'keep'];
const MIN_LOCK_MS = 200;

export function readSettings(options: WorkerOptions): Settings {
  checkKeys('startWorker', options as unknown, OPTIONS);
  const { hooks = {}, keep = {} } = options;
  checkKeys('hooks', hooks as unknown, HOOKS);
  for (const name of HOOKS) optional(hooks[name], (hook) => checkFunction(hook, `hooks.${name}`));
  checkKeys('keep', keep as unknown, ['completed', 'failed']);
  return {
    jobs: loadJobs(options),
    source: optional(options.source, (source) => checkName(source, 'source')),
    concurrency: checkInteger(options.concurrency ?? 10, 'concurrency', 1),
    queues: optional(options.queues, (queues) =>
      checkList(queues, 'queues').map((queue) => checkName(queue, 'A queue')),
    ),
    ticker: checkBoolean(options.ticker ?? true, 'ticker'),
    reboot: checkBoolean(options.reboot ?? true, 'reboot'),
    shared: options.shared,
    hooks,
    stopWhenIdle: optional(options.stopWhenIdle, (time) =>
      checkPositiveDuration(time, 'stopWhenIdle'),
    ),
    once: checkBoolean(options.once ?? false, 'once'),
    lockMs: readLock(options.lockDuration ?? '9s'),
    keep: {
      completed: readKeep(keep.completed, 'keep.completed', '7d'),
      failed: readKeep(keep.failed, 'keep.failed', '30d'),
    },
  };
}

function readLock(given: Duration): number {
  const lockMs = checkPositiveDuration(given, 'lockDuration');
  if (lockMs >= MIN_LOCK_MS) return lockMs;
  throw new DulyError(
    'INVALID_DURATION',
    `lockDuration is ${show(given)}, which is too short to renew. Give ${MIN_LOCK_MS}ms or more.`,
  );
}

function readKeep(keep: Keep = {}, field: string, age: Duration) {
  checkKeys(field, keep as unknown, ['count', 'age']);
  return {
    count: checkInteger(keep.count ?? 10_000, `${field}.count`, 0),
    age: checkPositiveDuration(keep.age ?? age, `${field}.age`),
  };
}

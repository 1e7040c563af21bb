import { ALL_QUEUES_SCOPE, diffFields, type Engine, queueScope, setLimits } from '@duly/engine';
import { checkKeys, checkName, DulyError, show } from '@duly/errors';
import { type Limits, parseLimits } from '@duly/job';
import { defined } from '@duly/runtime';
import type { QueueCounts } from '@duly/store';
import { z } from 'zod';
import { PAGE_OPTIONS, type Page, type PageOptions, pageOf, readPage } from './page.ts';

/** A queue, as it was when read. */
export interface QueueRecord {
  /** The queue's name. */
  name: string;
  /** Whether the queue is paused, in which case none of its runs starts. */
  paused: boolean;
  /**
   * `waiting` counts the runs that are due, including those that wait for a limit. `delayed`
   * includes runs that wait for a retry, and `completed` includes cancelled and skipped runs.
   */
  counts: QueueCounts;
  /** How many live workers serve the queue. */
  workers: number;
  /** The limits from `setLimits`. Missing if the queue has none. */
  limits?: Limits;
}

/** A queue's name, or every queue together. */
export type LimitScope = string | { all: true };

/** The type of `producer.queues`. A queue exists as soon as a run or a worker uses its name. */
export interface Queues {
  /** Lists the queues in order of name. */
  list(options?: PageOptions): Promise<Page<QueueRecord>>;
  /**
   * Stops the queue's runs from starting. Runs in progress finish, and slots that pass during the
   * pause count as missed.
   */
  pause(name: string): Promise<void>;
  /** Resumes a paused queue. Safe to repeat. */
  resume(name: string): Promise<void>;
  /** Replaces the limits, or removes them if given `{}`. Runs already in progress do not count. */
  setLimits(scope: LimitScope, limits: Limits): Promise<void>;
  /** Returns the limits with durations in milliseconds, or `undefined` if there are none. */
  getLimits(scope: LimitScope): Promise<Limits | undefined>;
}

export function queuesOf(engine: Engine): Queues {
  const { queues, limits: storedLimits, workers } = engine.store;
  async function setPaused(name: string, paused: boolean) {
    await queues.setPaused(checkName(name, 'queue'), paused);
    await engine.changes.record(paused ? 'queues.pause' : 'queues.resume', { detail: name });
  }
  return {
    async list(options = {}) {
      checkKeys('list', options as unknown, PAGE_OPTIONS);
      const { limit, after = '' } = readPage(options, z.string());
      const [all, live, limits] = await Promise.all([
        queues.names(),
        workers.list(),
        storedLimits.read(),
      ]);
      const names = all.filter((name) => name > after);
      const recordOf = async (name: string) =>
        defined({
          name,
          ...(await queues.status(name)),
          workers: live.filter((worker) => worker.queues.includes(name)).length,
          limits: limits[queueScope(name).name],
        });
      return pageOf(names, limit, (page) => Promise.all(page.map(recordOf)));
    },
    pause: (name) => setPaused(name, true),
    resume: (name) => setPaused(name, false),
    async setLimits(given, wanted) {
      const queue = typeof given === 'string' ? given : undefined;
      const [scope, limits] = [scopeOf(given), parseLimits(wanted)];
      const diff = diffFields((await storedLimits.read())[scope.name], limits);
      await setLimits(engine, scope, queue, limits);
      const action = queue === undefined ? 'queues.setOverallLimits' : 'queues.setLimits';
      if (diff) await engine.changes.record(action, { detail: queue, diff });
    },
    async getLimits(given) {
      const { name } = scopeOf(given);
      return (await storedLimits.read())[name];
    },
  };
}

function scopeOf(scope: LimitScope) {
  if (typeof scope !== 'object') return queueScope(checkName(scope, 'queue'));
  if (scope?.all === true) return ALL_QUEUES_SCOPE;
  throw new DulyError(
    'INVALID_OPTION',
    `${show(scope)} is not a valid scope for limits. Give a queue's name or { all: true }.`,
  );
}

import { checkKeys, DulyError, show } from '@duly/errors';
import { checkName, type Limits, parseLimits } from '@duly/job';
import type { QueueCounts } from '@duly/store';
import { z } from 'zod';
import type { Core } from './core.ts';
import { defined } from './defined.ts';
import { EVERYTHING, gatesOf, queueScope } from './gate-needs.ts';
import {
  PAGE_OPTIONS,
  type Page,
  type PageOptions,
  readCursor,
  readLimit,
  writeCursor,
} from './page.ts';

/** A queue, as it stood when it was read. */
export interface QueueRecord {
  /** The queue's name. */
  name: string;
  /** While it is, none of its runs starts. */
  paused: boolean;
  /**
   * BullMQ's counts. `delayed` includes runs that wait for a retry or a limit, and `completed` those
   * that were cancelled or skipped.
   */
  counts: QueueCounts;
  /** How many live workers serve it. */
  workers: number;
  /** From `setLimits`. Missing if it has none. */
  limits?: Limits;
}

/** A queue's name, or every queue together. */
export type LimitScope = string | { all: true };

/** `producer.queues`. A queue exists once something names it. */
export interface Queues {
  /** By name. */
  list(options?: PageOptions): Promise<Page<QueueRecord>>;
  /** Its runs wait, and those under way finish. Slots that pass meanwhile count as missed. */
  pause(name: string): Promise<void>;
  /** Ends the pause. Safe to repeat. */
  resume(name: string): Promise<void>;
  /** Replaces the limits, and `{}` removes them. Runs under way that began before do not count. */
  setLimits(scope: LimitScope, limits: Limits): Promise<void>;
  /** `undefined` if there are none. Durations read back as milliseconds. */
  getLimits(scope: LimitScope): Promise<Limits | undefined>;
}

export function queuesOf(core: Core): Queues {
  const { queues, notices, gates, signals, workers } = core.store;
  return {
    async list(options = {}) {
      checkKeys('list', options as unknown, PAGE_OPTIONS);
      const limit = readLimit(options.limit);
      const after = readCursor(options.cursor, z.string()) ?? '';
      const [all, live, limits] = await Promise.all([
        queues.names(),
        workers.list(),
        notices.limits(),
      ]);
      const names = all.filter((name) => name > after);
      const items = await Promise.all(
        names.slice(0, limit).map(async (name) =>
          defined({
            name,
            ...(await queues.facts(name)),
            workers: live.filter((worker) => worker.queues.includes(name)).length,
            limits: limits[queueScope(name).name],
          }),
        ),
      );
      return { items, cursor: names.length > limit ? writeCursor(names[limit - 1]) : undefined };
    },
    pause: async (name) => queues.setPaused(checkName(name, 'queue'), true),
    resume: async (name) => queues.setPaused(checkName(name, 'queue'), false),
    async setLimits(given, wanted) {
      const scope = scopeOf(given);
      const limits = parseLimits(wanted);
      const { concurrency, rate, whenFull } = limits;
      await notices.setLimits(scope.name, concurrency || rate ? limits : undefined);
      if (typeof given === 'string')
        await queues.throttle(given, whenFull === 'wait' ? limits : {});
      await gates.resize(gatesOf(scope).concurrency, concurrency);
      await gates.resize(gatesOf(scope).rate, rate?.max);
      await signals.send({ kind: 'limits', limits: await notices.limits() });
    },
    async getLimits(given) {
      const { name } = scopeOf(given);
      return (await notices.limits())[name];
    },
  };
}

function scopeOf(scope: LimitScope) {
  if (typeof scope !== 'object') return queueScope(checkName(scope, 'queue'));
  if (scope?.all === true) return EVERYTHING;
  throw new DulyError(
    'INVALID_OPTION',
    `Give a queue's name or { all: true }, and not ${show(scope)}.`,
  );
}

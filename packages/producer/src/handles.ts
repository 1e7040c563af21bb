import type { Engine, Run, ScheduleSettings, WaitOptions } from '@duly/engine';
import { hasEnded, logWarnings, readJobCall } from '@duly/engine';
import { show } from '@duly/errors';
import { type Duration, formatDuration, monthsWarning, parseDuration } from '@duly/recurrence';
import { toDate } from '@duly/runtime';
import { withEveryId } from './schedules/every-id.ts';
import type { Schedules } from './schedules/schedules.ts';

/** Controls work from `after`, `at` or `every`. The work is in Redis, and outlives this process. */
export interface Handle {
  /** The run's id, or for `every`, the schedule's. */
  readonly id: string;
  /** When the work was created. For `every`, an earlier process may have created it. */
  readonly createdAt: Date;
  /** When the next run is due, or `undefined` if no further run will start. */
  nextRunAt(): Promise<Date | undefined>;
  /** Milliseconds until `nextRunAt`, by Redis's clock. */
  timeLeft(): Promise<number | undefined>;
  /** Whether a run is in progress or still to come. */
  isActive(): Promise<boolean>;
  /** Cancels the run, or removes the schedule. Safe to repeat. */
  stop(): Promise<void>;
  /** Waits until the work is no longer active. */
  wait(options?: WaitOptions): Promise<void>;
}

/** A schedule's options, for `producer.every`. */
export type EveryOptions = Partial<Omit<ScheduleSettings, 'when'>>;

type HandleStatus = { active: boolean; nextRunAt: Date | undefined };

export function runHandle(engine: Engine, run: Run): Handle {
  const readStatus = async (): Promise<HandleStatus> => {
    const record = await run.get();
    const isPending = record?.status === 'delayed' || record?.status === 'waiting';
    return {
      active: record !== undefined && !hasEnded(record),
      nextRunAt: isPending ? record.dueAt : undefined,
    };
  };
  const stop = async () => {
    if ((await readStatus()).active) await run.cancel();
  };
  const createdAt = new Date(engine.store.clock.now());
  return handleOf(engine, { id: run.id, createdAt, stop }, readStatus);
}

export async function everyHandle(
  engine: Engine,
  schedules: Schedules,
  [period, job, input, options]: [Duration, unknown, unknown, EveryOptions | undefined],
): Promise<Handle> {
  const when = `every ${formatDuration(parseDuration(period, 'The period'))}`;
  const set = (id: string) => schedules.set({ ...options, id, when, job: job as string, input });
  const given = options?.id ?? undefined;
  const { id, createdAt } = await (given === undefined
    ? withEveryId(engine, readJobCall(job, input), when, set)
    : set(given));
  // `when` has the period in its shortest form, so this warning must look at the original text.
  const warnings = monthsWarning(period, { isOption: true });
  logWarnings(engine, [[id, warnings.map((text) => `The period ${show(period)}: ${text}`)]]);
  const readStatus = async (): Promise<HandleStatus> => {
    const working = await engine.repository.read(id);
    const { status, upcoming } = working.state;
    const active = working.busy || (working.exists && status !== 'finished');
    return { active, nextRunAt: toDate(upcoming) };
  };
  const stop = async () => {
    await schedules
      .remove(id)
      .catch((error) => (error.code === 'SCHEDULE_NOT_FOUND' ? 0 : Promise.reject(error)));
  };
  return handleOf(engine, { id, createdAt, stop }, readStatus);
}

function handleOf(
  engine: Engine,
  base: Pick<Handle, 'id' | 'createdAt' | 'stop'>,
  readStatus: () => Promise<HandleStatus>,
): Handle {
  return {
    ...base,
    nextRunAt: async () => (await readStatus()).nextRunAt,
    async timeLeft() {
      const { nextRunAt } = await readStatus();
      return nextRunAt && Math.max(nextRunAt.getTime() - engine.store.clock.now(), 0);
    },
    isActive: async () => (await readStatus()).active,
    wait(options) {
      const check = async () => ((await readStatus()).active ? undefined : { value: undefined });
      return engine.waiters.wait({ what: show(base.id), options, check });
    },
  };
}

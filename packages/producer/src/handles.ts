import { createHash } from 'node:crypto';
import { show } from '@duly/errors';
import { type Duration, formatDuration, parseDuration } from '@duly/schedule';
import type { Core } from './core.ts';
import { type JobCall, readJobCall } from './job-call.ts';
import { hasEnded } from './runs/record.ts';
import type { Run } from './runs/run.ts';
import type { WaitOptions } from './runs/waiters.ts';
import type { ScheduleSettings } from './schedules/options.ts';
import type { Schedules } from './schedules/schedules.ts';

/** Work from `after`, `at` or `every`. It is in Redis, so it goes on when this process ends. */
export interface Handle {
  /** The run's id, or for `every`, the schedule's. */
  readonly id: string;
  /** When the work was set up. For `every`, that may have been by an earlier process. */
  readonly createdAt: Date;
  /** `undefined` once nothing more is to start. */
  nextRunAt(): Promise<Date | undefined>;
  /** Milliseconds until `nextRunAt`, by Redis's clock. */
  timeLeft(): Promise<number | undefined>;
  /** Something is under way, or still to come. */
  isActive(): Promise<boolean>;
  /** Cancels the run, or removes the schedule. Safe to repeat. */
  stop(): Promise<void>;
  /** Waits until it is no longer active. */
  wait(options?: WaitOptions): Promise<void>;
}

/** A schedule's options, for `producer.every`. */
export type EveryOptions = Partial<Omit<ScheduleSettings, 'when'>>;

type Standing = { active: boolean; nextRunAt: Date | undefined };

export function runHandle(core: Core, run: Run): Handle {
  const look = async (): Promise<Standing> => {
    const record = await run.get();
    const unbegun = record?.status === 'delayed' || record?.status === 'waiting';
    return {
      active: record !== undefined && !hasEnded(record),
      nextRunAt: unbegun ? record.dueAt : undefined,
    };
  };
  const stop = async () => {
    if ((await look()).active) await run.cancel();
  };
  return handleOf(core, { id: run.id, createdAt: new Date(core.store.clock.now()), stop }, look);
}

export async function everyHandle(
  core: Core,
  schedules: Schedules,
  [period, job, input, options]: [Duration, unknown, unknown, EveryOptions | undefined],
): Promise<Handle> {
  const when = `every ${formatDuration(parseDuration(period, 'The period'))}`;
  const id = options?.id ?? idOf(readJobCall(job, input), when);
  const { createdAt } = await schedules.set({ ...options, id, when, job: job as string, input });
  const look = async (): Promise<Standing> => {
    const draft = core.ledger.glance(await core.store.schedules.read(id));
    const { status, upcoming } = draft.state;
    const active = draft.busy || (draft.exists && status !== 'finished');
    return { active, nextRunAt: upcoming === undefined ? undefined : new Date(upcoming) };
  };
  const stop = async () => {
    await schedules
      .remove(id)
      .catch((error) => (error.code === 'SCHEDULE_NOT_FOUND' ? 0 : Promise.reject(error)));
  };
  return handleOf(core, { id, createdAt, stop }, look);
}

/** The same call in a restarted program finds its schedule again, and makes no second one. */
function idOf({ name, input }: JobCall, when: string): string {
  const whole = JSON.stringify([name, input]);
  const digest = createHash('sha256').update(whole).digest('hex').slice(0, 12);
  return `${[...name].slice(0, 120).join('')} ${when} ${digest}`;
}

function handleOf(
  core: Core,
  own: Pick<Handle, 'id' | 'createdAt' | 'stop'>,
  look: () => Promise<Standing>,
): Handle {
  return {
    ...own,
    nextRunAt: async () => (await look()).nextRunAt,
    async timeLeft() {
      const { nextRunAt } = await look();
      return nextRunAt && Math.max(nextRunAt.getTime() - core.store.clock.now(), 0);
    },
    isActive: async () => (await look()).active,
    wait(options) {
      const check = async () => ((await look()).active ? undefined : { value: undefined });
      return core.waiters.wait({ what: show(own.id), options, check });
    },
  };
}

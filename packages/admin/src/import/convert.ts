import { checkSchedule, type ScheduleSettings } from '@duly/engine';
import { inContext, show } from '@duly/errors';
import type { ExportedSchedule } from '@duly/producer';
import type { ForeignScheduler } from '@duly/store';
import {
  type ConvertedTiming,
  refusal,
  SET_IT_YOURSELF,
  type TimingConverter,
  type TimingOptions,
} from './timing.ts';

export interface Conversion
  extends TimingOptions,
    Pick<ScheduleSettings, 'missed' | 'overlap' | 'queue'> {
  idPrefix?: string;
  /** The description of each new schedule. It also identifies schedules from an earlier import. */
  description: string;
}

export interface Converted extends Omit<ConvertedTiming, 'timing'> {
  scheduler: ForeignScheduler;
  schedule: ExportedSchedule;
}

export const MAX_PRIORITY = 1_000_000;

/** Why a scheduler cannot be imported, for each problem that the store finds in BullMQ's data. */
const REFUSALS = {
  'job-missing':
    'Its newest job is gone, so BullMQ will not run it again, and only that job had its input and limit. Add it again or remove it in BullMQ, or leave it out.',
  'data-changed':
    'Its pending job has different data from its template, and a schedule has only one input. Import it after that job has run, or upsert the scheduler again.',
  unreadable: `Its data or options in BullMQ are not JSON. ${SET_IT_YOURSELF}`,
};

/** Whether the scheduler has no pending job, and BullMQ will create no more jobs for it. */
export function hasEnded({ left = 1, slot, pending, endDate = Infinity }: ForeignScheduler) {
  return left <= 0 || (!pending && endDate < Math.max(slot, Date.now()));
}

/** Converts a scheduler to a schedule that starts at the first slot no BullMQ worker has taken. */
export async function convert(
  scheduler: ForeignScheduler,
  id: string,
  { missed, queue, overlap = 'allow', description }: Conversion,
  timings: TimingConverter,
): Promise<Converted> {
  const { job, data: input, slot, offset, dueAt, pending, left: limit, endDate } = scheduler;
  const { timing, ...remarks } = timingOf(scheduler, timings);
  // BullMQ creates a job for a slot past the end date, if the previous job ran before that date.
  const endAt = endDate && Math.max(endDate, pending ? dueAt : 0, timing.startAt ?? 0);
  const priority = priorityOf(scheduler);
  const settings = { missed, queue, overlap, description };
  const schedule = { id, job, input, ...timing, endAt, limit, priority, ...settings };
  await checkSchedule(schedule);
  const progress = {
    createdAt: Date.now(),
    cursor: Math.max(slot + offset, dueAt),
    seek: true,
    // The pending slot is listed explicitly, since a slot from `immediately` is not in the rule.
    ...(pending && { extra: [dueAt] }),
  };
  return { scheduler, schedule: { ...schedule, progress }, ...remarks };
}

/** Names a scheduler in messages. A repeatable job's id is a digest, so its job name is added. */
export function labelOf({ id, job }: ForeignScheduler): string {
  return /^[\da-f]{32,}$/.test(id) && job !== id ? `${id} (${job})` : id;
}

function timingOf(scheduler: ForeignScheduler, timings: TimingConverter): ConvertedTiming {
  try {
    if (scheduler.doubt) throw refusal(REFUSALS[scheduler.doubt]);
    return timings.convert(scheduler);
  } catch (error) {
    const { id, job } = scheduler;
    const named = labelOf(scheduler) === id ? '' : ` (job ${show(job)})`;
    throw inContext(`Schedule ${show(id)}${named}`, error);
  }
}

/** In BullMQ a lower number starts first, and a job with no priority starts before all others. */
function priorityOf({ options }: ForeignScheduler): number | undefined {
  const priority = Number(options.priority);
  return priority ? -Math.min(priority, MAX_PRIORITY) : undefined;
}

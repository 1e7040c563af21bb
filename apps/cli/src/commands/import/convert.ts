import { DulyError, show } from '@duly/errors';
import { checkSchedule, type ExportedSchedule, type ScheduleSettings } from '@duly/producer';
import { formatDuration, isSlot } from '@duly/schedule';
import type { ForeignScheduler } from '@duly/store';

export interface Conversion extends Pick<ScheduleSettings, 'missed' | 'overlap' | 'queue'> {
  /** The zone of patterns that name none. */
  timezone?: string;
  idPrefix?: string;
  /** It also tells a schedule that an earlier, unfinished import has made. */
  description: string;
}

/** Whether BullMQ will make no more jobs of it, and has none pending. */
export function hasEnded({ left = 1, slot, pending, endDate = Infinity }: ForeignScheduler) {
  return left <= 0 || (!pending && endDate < Math.max(slot, Date.now()));
}

/** The schedule that has a scheduler's slots, from the first that no BullMQ worker has taken. */
export async function convert(
  scheduler: ForeignScheduler,
  { idPrefix = '', timezone, overlap = 'allow', ...conversion }: Conversion,
): Promise<ExportedSchedule> {
  const { id, job, data: input, pattern, every = 0, slot, left: limit, priority } = scheduler;
  // BullMQ makes a job for a slot past the end date, if the one before it came in time.
  const endAt = scheduler.endDate && Math.max(scheduler.endDate, scheduler.pending ? slot : 0);
  const timing = pattern
    ? { when: pattern, timezone: scheduler.tz ?? timezone ?? 'UTC', startAt: scheduler.startDate }
    : { when: `every ${formatDuration(every)}`, timezone: 'UTC', startAt: slot };
  const options = { id: idPrefix + id, job, input, ...timing, endAt, limit, priority, overlap };
  await checkSchedule({ ...options, ...conversion });
  if (!scheduler.immediate && !isSlot({ id: options.id, ...timing }, slot, { from: slot })) {
    const way = scheduler.tz
      ? 'Leave it out, and set its schedule yourself.'
      : 'BullMQ used the zone of its host, so give that with --tz.';
    throw new DulyError(
      'INVALID_OPTION',
      `Schedule ${show(id)}: BullMQ has it due at ${new Date(slot).toISOString()}, which is no slot of ${show(pattern)} in ${timing.timezone}. ${way}`,
    );
  }
  return { ...options, ...conversion, progress: scheduler.progress };
}

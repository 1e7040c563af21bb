import { defined, toDate } from '@duly/runtime';
import type { OutcomeNotice, WorkingState } from '@duly/scheduling';
import type { DulyEvent } from '../events/event-types.ts';

/** Builds the event for an outcome that no attempt reported, such as a missed or skipped slot. */
export function eventOf(
  { id, now }: WorkingState,
  { outcome, job, queue, tenant }: OutcomeNotice,
): DulyEvent {
  const { status, runId, reason, count, error, attempts } = outcome;
  const ran = status === 'succeeded' || status === 'failed';
  return defined({
    type: status,
    at: new Date(now),
    job,
    queue,
    tenant,
    dueAt: new Date(outcome.dueAt),
    scheduleId: id,
    runId,
    ...(ran ? { attempt: attempts, error } : { reason, count, until: toDate(outcome.until) }),
  }) as DulyEvent;
}

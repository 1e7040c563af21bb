import type { Draft, News } from '../decide/draft.ts';
import { defined, toDate } from '../defined.ts';
import type { DulyEvent } from '../event-types.ts';

/** The event for an outcome that no worker's attempt gave. */
export function eventOf({ id, now }: Draft, { outcome, job, queue }: News): DulyEvent {
  const { status, runId, reason, count, error, attempts } = outcome;
  const ran = status === 'succeeded' || status === 'failed';
  return defined({
    type: status,
    at: new Date(now),
    job,
    queue,
    dueAt: new Date(outcome.dueAt),
    scheduleId: id,
    runId,
    ...(ran ? { attempt: attempts, error } : { reason, count, until: toDate(outcome.until) }),
  }) as DulyEvent;
}

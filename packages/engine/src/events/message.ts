import { checkName } from '@duly/errors';
import { toStorable } from '@duly/job';
import { defined } from '@duly/runtime';
import type { DulyEvent } from './event-types.ts';

/** Checks the arguments of `publish`, and builds its event. */
export function messageEvent(
  now: number,
  topic: unknown,
  data: unknown,
  runId?: string,
): DulyEvent {
  return defined({
    type: 'message',
    at: new Date(now),
    topic: checkName(topic, 'topic'),
    data: toStorable(data, 'data'),
    runId,
  });
}

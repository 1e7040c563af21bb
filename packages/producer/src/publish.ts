import { checkName, toStorable } from '@duly/job';
import { defined } from './defined.ts';
import type { DulyEvent } from './event-types.ts';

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

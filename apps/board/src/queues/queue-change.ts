import { toRunId } from '@duly/store';
import type { Change } from '../record-change.ts';

const QUEUE_ACTIONS = ['retry', 'clean', 'rate-limit'];

/** What a write to Bull Board's API did, from its path, such as `/queues/default/run-1/retry`. */
export function queueChange(path: string): Change {
  const [queue, ...rest] = path.split('/').slice(2).map(decodeURIComponent);
  const [first = '', second = '', third = 'edit'] = rest;
  const change = (verb: string, more: Partial<Change>) => ({
    action: `bullBoard.${verb}`,
    ...more,
  });
  if (first === '') return change(queue ?? '', { detail: 'every queue' });
  if (first === 'job-schedulers') return change(third, { scheduleId: second });
  if (second === '' || QUEUE_ACTIONS.includes(first)) {
    return change(first, { detail: `queue ${queue}${second && `: ${second}`}` });
  }
  return change(second, { runId: toRunId(first) });
}

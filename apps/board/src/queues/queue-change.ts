import { toRunId } from '@duly/store';
import type { Change } from '../record-change.ts';

const QUEUE_ACTIONS = ['retry', 'clean', 'rate-limit'];

/** Derives a change log entry from a Bull Board API path, such as `/queues/mail/run-1/retry`. */
export function queueChange(path: string): Change {
  const [queue, ...rest] = path.split('/').slice(2).map(decodeURIComponent);
  const [first = '', second = '', third = 'edit'] = rest;
  const change = (verb: string, subject: object) => ({ action: `bullBoard.${verb}`, ...subject });
  if (first === '') return change(queue ?? '', { detail: 'every queue' });
  if (first === 'job-schedulers') return change(third, { scheduleId: second });
  if (second === '' || QUEUE_ACTIONS.includes(first)) {
    return change(first, { detail: `queue ${queue}${second && `: ${second}`}` });
  }
  return change(second, { runId: toRunId(first) });
}

import { formatDuration } from '@duly/recurrence';
import type { Pause } from './types/state.ts';
import type { WorkingState } from './working-state.ts';

const isoTime = (instant: number) => new Date(instant).toISOString();

/**
 * The `reason` texts of history records, which say why a slot or a run did not go ahead. They are
 * stored, and consecutive slots share a record only if their texts are equal. So rewording a text
 * splits such records while processes of two versions share a Redis.
 */
export const reasons = {
  paused: ({ note }: Pause) => `The schedule was paused${note ? `: ${note}` : '.'}`,
  removed: 'The schedule was removed.',
  undeclared: 'The schedule had been removed, because no worker declared it.',
  ended: 'A handler ended the schedule.',
  limit: 'The schedule reached its limit.',
  moved: (to: number) => `The slot was rescheduled to ${isoTime(to)}.`,
  replaced: 'The run was replaced by a later run (overlap: replace).',
  removedFromQueue: 'The run was removed from its queue.',
  parked: 'It waits for an earlier run to end.',
  workersBusy: 'All workers were busy.',
  workerStopped: 'The @reboot run was for a worker that stopped before beginning it.',

  stranded: (why: string) => `No worker could take the run, and it blocked later runs. ${why}`,

  overlap({ activeRuns: [run], abandoned: [handler] }: WorkingState): string {
    return run
      ? `The run due at ${isoTime(run.dueAt)} had not ended (overlap: skip).`
      : `The handler of run ${handler?.runId} ignored its signal and had not ended (overlap: skip).`;
  },

  superseded: (wasBlocked: boolean) =>
    wasBlocked
      ? 'A later slot came due while it waited for an earlier run to end.'
      : 'No worker started it before a later slot came due.',

  late: (startWithin: number) =>
    `It had not begun ${formatDuration(startWithin)} after it was due (startWithin).`,
};

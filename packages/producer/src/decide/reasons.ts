import { formatDuration } from '@duly/schedule';
import type { State } from '@duly/store';
import type { Draft } from './draft.ts';

const time = (instant: number) => new Date(instant).toISOString();

/** Why a slot or a run did not go ahead, as history says it. */
export const reasons = {
  paused: ({ note }: NonNullable<State['pause']>) =>
    note ? `The schedule was paused: ${note}` : 'The schedule was paused.',
  removed: 'The schedule was removed.',
  ended: 'A handler ended the schedule.',
  limit: 'The schedule reached its limit.',
  moved: (to: number) => `It was rescheduled to ${time(to)}.`,
  replaced: 'A later run replaced it (overlap: replace).',
  gone: 'It was removed from its queue.',
  workerGone: 'The worker that it was for has stopped.',

  overlap({ begun: [run], lingering: [handler] }: Draft): string {
    return run
      ? `The run due at ${time(run.dueAt)} had not ended (overlap: skip).`
      : `The handler of run ${handler?.runId} ignored its signal and had not ended (overlap: skip).`;
  },

  superseded: (waited: boolean) =>
    waited
      ? 'A later slot came due while it waited for an earlier run to end.'
      : 'No worker started it before a later slot came due.',

  late: (startWithin: number) =>
    `It had not begun ${formatDuration(startWithin)} after it was due (startWithin).`,
};

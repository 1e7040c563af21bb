import type { Begun, Outcome, StoredError } from '@duly/store';
import type { Draft } from './draft.ts';
import { identityOf, nextCheck } from './tickets.ts';
import { pause } from './withdraw.ts';

/** How an attempt ended. `retrying` covers any attempt after which the run starts again. */
export interface AttemptEnd {
  status: 'succeeded' | 'failed' | 'cancelled' | 'retrying';
  error?: StoredError;
  reason?: string;
}

export interface Departure extends AttemptEnd {
  runId: string;
  delivery: number;
  /** The worker on which the handler goes on, if it ignored its signal. */
  lingersOn?: string;
}

const MAX_MESSAGE_LENGTH = 1000;

/** Notes the end of an attempt, and says how it counts. A start that was overtaken changes nothing. */
export function endAttempt(draft: Draft, departure: Departure): AttemptEnd {
  const { runId, delivery, lingersOn, status, error, reason } = departure;
  const begun = draft.begun.find((run) => run.runId === runId && run.delivery === delivery);
  if (!begun) return departure;
  if (lingersOn !== undefined) {
    const checkAt = nextCheck(draft.now, draft.now);
    draft.lingering.push({ runId, delivery, worker: lingersOn, checkAt });
  }
  if (status !== 'retrying') {
    closeRun(draft, begun, { status, error, reason });
    return departure;
  }
  begun.error = brief(error);
  begun.slowAt = undefined;
  if (!begun.stop) return departure;
  const cancelled = { status: 'cancelled', reason: begun.stop } as const;
  closeRun(draft, begun, cancelled);
  return cancelled;
}

export function endLingering(draft: Draft, runId: string, delivery: number): void {
  draft.lingering = draft.lingering.filter(
    (one) => one.runId !== runId || one.delivery !== delivery,
  );
}

/** Gives a run its record. Telling listeners is left to the caller. */
export function closeRun(
  draft: Draft,
  begun: Begun,
  { status, error, reason }: Pick<Outcome, 'status' | 'error' | 'reason'>,
): Outcome {
  const { state, now } = draft;
  const { runId, trigger, dueAt, filedAt } = identityOf(begun);
  const outcome: Outcome = {
    runId,
    trigger,
    dueAt,
    filedAt,
    status,
    startedAt: begun.startedAt,
    finishedAt: now,
    attempts: begun.attempts,
    error: brief(error),
    reason,
  };
  draft.begun.splice(draft.begun.indexOf(begun), 1);
  draft.outcomes.push(outcome);
  state.lastRun = outcome;
  if (status === 'succeeded') Object.assign(state, { failures: undefined, lastSuccessAt: now });
  if (status !== 'failed') return outcome;

  state.failures = (state.failures ?? 0) + 1;
  if (state.failures >= (draft.definition?.pauseAfterFailures ?? Infinity) && !draft.paused) {
    pause(draft, { note: `${state.failures} runs in a row failed (pauseAfterFailures).` });
  }
  return outcome;
}

/** Cancels a run that has begun. One that is between attempts ends at once. */
export function stopRun(draft: Draft, begun: Begun, reason: string): void {
  if (begun.error) {
    draft.announce(closeRun(draft, begun, { status: 'cancelled', reason }));
    // A worker then takes the BullMQ job, finds this record, and files the job likewise.
    draft.effects.push({ kind: 'promote', run: begun });
  } else if (!begun.stop) {
    begun.stop = reason;
    draft.effects.push({ kind: 'stop', run: begun, reason });
  }
}

export function stopAll(draft: Draft, reason: string): void {
  for (const begun of [...draft.begun]) stopRun(draft, begun, reason);
}

/** The stack and the whole message stay with the BullMQ job. */
function brief(error: StoredError | undefined): StoredError | undefined {
  if (!error) return undefined;
  return {
    name: error.name,
    message: error.message.slice(0, MAX_MESSAGE_LENGTH),
    code: error.code,
  };
}

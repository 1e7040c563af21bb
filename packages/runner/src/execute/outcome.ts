import { DulyError, messageOf } from '@duly/errors';
import { type JobPolicy, requestedHold, retryWait, toStorable } from '@duly/job';
import { formatDuration } from '@duly/recurrence';
import type { StoredError } from '@duly/scheduling';
import { storedError } from './stored-error.ts';

/** Why a handler's signal was aborted. `lost` means that the run's lock or permits were lost. */
export interface Abort {
  kind: 'timeout' | 'cancel' | 'shutdown' | 'lost';
  error: DulyError;
}

/** What a handler returned or threw. */
export type HandlerResult = { ok: true; value: unknown } | { ok: false; thrown: unknown };

/** What an attempt means for its run. */
export type AttemptOutcome =
  | { status: 'succeeded'; result: unknown }
  | { status: 'failed'; error: StoredError; thrown: unknown }
  /**
   * `wait` is the backoff in milliseconds. An `interrupted` attempt is not counted, and its run
   * goes back to its place in the queue at once. There it waits for the hold, if it placed one.
   */
  | { status: 'retrying'; error: StoredError; wait: number; interrupted?: true }
  | { status: 'cancelled'; reason: string };

export function timedOut(timeout: number): Abort {
  const message = `The attempt passed its timeout of ${formatDuration(timeout)}.`;
  return { kind: 'timeout', error: new DulyError('RUN_TIMED_OUT', message) };
}

/**
 * Decides the outcome of an attempt under the job's retry policy. An aborted handler may have
 * returned with its work half done, so an abort takes precedence over what the handler returned.
 */
export function decideOutcome(
  policy: JobPolicy,
  attempt: number,
  end: HandlerResult | Abort,
  random: () => number,
): AttemptOutcome {
  if ('kind' in end) {
    if (end.kind === 'cancel') return { status: 'cancelled', reason: end.error.message };
    if (end.kind === 'timeout') return retryOrFail(policy, attempt, end.error, random);
    if (policy.atMostOnce) return failPermanently(end.error);
    return { status: 'retrying', error: storedError(end.error), wait: 0, interrupted: true };
  }
  if (!end.ok) {
    const hold = policy.atMostOnce ? undefined : requestedHold(end.thrown);
    if (!hold) return retryOrFail(policy, attempt, end.thrown, random);
    return { status: 'retrying', error: storedError(end.thrown), wait: hold.ms, interrupted: true };
  }
  try {
    return { status: 'succeeded', result: toStorable(end.value, 'result') };
  } catch (error) {
    // The result cannot be stored. The work is done, so a retry would only repeat its effects.
    return failPermanently(error);
  }
}

export function failPermanently(thrown: unknown): AttemptOutcome {
  return { status: 'failed', error: storedError(thrown), thrown };
}

function retryOrFail(
  policy: JobPolicy,
  attempt: number,
  thrown: unknown,
  random: () => number,
): AttemptOutcome {
  const error = storedError(thrown);
  let wait: number | undefined;
  try {
    wait = retryWait(policy.retry, attempt, thrown, random());
  } catch (backoffError) {
    error.message += ` (The default backoff was used, because retry.backoff failed: ${messageOf(backoffError)})`;
    wait = retryWait({ ...policy.retry, backoff: 'exponential' }, attempt, undefined, random());
  }
  return wait === undefined
    ? { status: 'failed', error, thrown }
    : { status: 'retrying', error, wait };
}

import { inspect } from 'node:util';
import { DulyError, messageOf } from '@duly/errors';
import { type JobPolicy, retryWait, toStorable } from '@duly/job';
import { formatDuration } from '@duly/schedule';
import type { StoredError } from '@duly/store';

/** Why a handler was told to stop. */
export interface Abort {
  kind: 'timeout' | 'cancel' | 'shutdown' | 'lost';
  error: DulyError;
}

/** What a handler did. */
export type Settled = { ok: true; value: unknown } | { ok: false; thrown: unknown };

/** What an attempt means for its run. */
export type Judgement =
  | { status: 'succeeded'; result: unknown }
  | { status: 'failed'; error: StoredError; thrown: unknown }
  /** An attempt that is `interrupted` is not used up. */
  | { status: 'retrying'; error: StoredError; wait: number; interrupted?: true }
  | { status: 'cancelled'; reason: string };

const MAX_MESSAGE_LENGTH = 10_000;
const MAX_STACK_LENGTH = 20_000;
const MAX_CAUSES = 5;

export function timedOut(timeout: number): Abort {
  const message = `The attempt passed its timeout of ${formatDuration(timeout)}.`;
  return { kind: 'timeout', error: new DulyError('RUN_TIMED_OUT', message) };
}

/** A handler that was told to stop may have returned halfway, so the abort decides. */
export function judge(
  policy: JobPolicy,
  attempt: number,
  end: Settled | Abort,
  random: () => number,
): Judgement {
  if ('kind' in end) {
    if (end.kind === 'cancel') return { status: 'cancelled', reason: end.error.message };
    if (end.kind === 'timeout') return failure(policy, attempt, end.error, random);
    if (policy.atMostOnce) return failForGood(end.error);
    return { status: 'retrying', error: storedError(end.error), wait: 0, interrupted: true };
  }
  if (!end.ok) return failure(policy, attempt, end.thrown, random);
  try {
    return { status: 'succeeded', result: toStorable(end.value, 'result') };
  } catch (error) {
    // The work is done, so doing it again would only repeat its effects.
    return failForGood(error);
  }
}

export function failForGood(thrown: unknown): Judgement {
  return { status: 'failed', error: storedError(thrown), thrown };
}

function failure(
  policy: JobPolicy,
  attempt: number,
  thrown: unknown,
  random: () => number,
): Judgement {
  const error = storedError(thrown);
  let wait: number | undefined;
  try {
    wait = retryWait(policy.retry, attempt, thrown, random());
  } catch (fault) {
    error.message += ` (The default backoff was used, because retry.backoff failed: ${messageOf(fault)})`;
    wait = retryWait({ ...policy.retry, backoff: 'exponential' }, attempt, undefined, random());
  }
  return wait === undefined
    ? { status: 'failed', error, thrown }
    : { status: 'retrying', error, wait };
}

/** Anything that was thrown, as a record keeps it. */
function storedError(thrown: unknown): StoredError {
  try {
    if (!isErrorLike(thrown)) {
      const what =
        typeof thrown === 'string' ? thrown : inspect(thrown, { depth: 2, breakLength: Infinity });
      const message = `The handler threw something that is not an Error: ${what}`;
      return { name: 'Error', message: cut(message, MAX_MESSAGE_LENGTH) };
    }
    const { name, message, code } = thrown;
    const coded = typeof code === 'string' || typeof code === 'number';
    return {
      name: cut(typeof name === 'string' && name ? name : 'Error', 200),
      message: cut(message || '(no message)', MAX_MESSAGE_LENGTH),
      ...(coded ? { code: cut(String(code).replace(/\s/g, '_'), 200) } : {}),
      stack: cut(stackOf(thrown, 0), MAX_STACK_LENGTH),
    };
  } catch {
    return { name: 'Error', message: 'The handler threw something that cannot be read.' };
  }
}

type ErrorLike = { message: string } & Partial<
  Record<'name' | 'code' | 'stack' | 'cause', unknown>
>;

// Errors from another realm, such as a test runner's, are no instances of this one's class.
function isErrorLike(value: unknown): value is ErrorLike {
  return typeof (value as Partial<ErrorLike> | null | undefined)?.message === 'string';
}

function stackOf(error: ErrorLike, depth: number): string {
  const stack = typeof error.stack === 'string' ? error.stack : error.message;
  if (error.cause === undefined || depth === MAX_CAUSES) return stack;
  const cause = isErrorLike(error.cause) ? stackOf(error.cause, depth + 1) : messageOf(error.cause);
  return `${stack}\nCaused by: ${cause}`;
}

/** Half of a surrogate pair does not survive Redis's JSON reader, so it is replaced. */
function cut(text: string, length: number): string {
  return Buffer.from(text.length > length ? `${text.slice(0, length)}…` : text).toString();
}

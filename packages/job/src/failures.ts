import { checkKeys } from '@duly/errors';
import { type Duration, parseDuration } from '@duly/recurrence';

// These errors are recognized by a symbol. `instanceof` would fail when a job and its worker load
// two copies of this package.
const permanent = Symbol.for('duly.permanent');
const retryAfter = Symbol.for('duly.retryAfter');

/** Thrown by a handler to fail its run permanently, even if attempts are left. */
export class PermanentError extends Error {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    markPermanent(this);
  }
}

/**
 * Thrown by a handler to set the wait before its next attempt, in place of the job's backoff.
 * It uses an attempt like any other failure, and neither `maxDelay` nor jitter applies.
 */
export class RetryError extends Error {
  constructor(message: string, options: { after: Duration; cause?: unknown }) {
    checkKeys('RetryError', options, ['after', 'cause']);
    super(message, options);
    Object.defineProperty(this, retryAfter, { value: parseDuration(options.after, 'after') });
  }
}

PermanentError.prototype.name = 'PermanentError';
RetryError.prototype.name = 'RetryError';

export function markPermanent<T extends Error>(error: T): T {
  return Object.defineProperty(error, permanent, { value: true });
}

export function isPermanent(thrown: unknown): boolean {
  return typeof thrown === 'object' && thrown !== null && permanent in thrown;
}

/** The wait in milliseconds that a `RetryError` asks for, or undefined for any other error. */
export function requestedRetryDelay(thrown: unknown): number | undefined {
  if (typeof thrown !== 'object' || thrown === null || !(retryAfter in thrown)) return undefined;
  return thrown[retryAfter] as number;
}

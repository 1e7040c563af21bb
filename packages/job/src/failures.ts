import { checkKeys } from '@duly/errors';
import { type Duration, parseDuration } from '@duly/schedule';

// Symbols, not `instanceof`: a job and its worker may load two copies of this package.
const permanent = Symbol.for('duly.permanent');
const retryAfter = Symbol.for('duly.retryAfter');

/** Thrown by a handler to fail its run for good, whatever attempts are left. */
export class PermanentError extends Error {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    Object.defineProperty(this, permanent, { value: true });
  }
}

/**
 * Thrown by a handler to name the wait before its next attempt, in place of the job's backoff.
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

export function isPermanent(thrown: unknown): boolean {
  return typeof thrown === 'object' && thrown !== null && permanent in thrown;
}

export function askedWait(thrown: unknown): number | undefined {
  if (typeof thrown !== 'object' || thrown === null || !(retryAfter in thrown)) return undefined;
  return thrown[retryAfter] as number;
}

import { LRUCache } from 'lru-cache';
import { HttpError } from '../http-error.ts';
import { digest } from './tokens.ts';

const FREE_ATTEMPTS = 5;
const MAX_WAIT_MS = 30_000;
const FORGET_AFTER_MS = 15 * 60_000;
const MAX_ADDRESSES = 10_000;

interface Failures {
  count: number;
  lastFailedAt: number;
  blockedUntil: number;
  /** Digests of the last eight wrong tokens. */
  recentDigests: string[];
}

/**
 * Slows down token guessing. From its sixth failure on, an address must wait, twice as long each
 * time. A correct token must wait too, or a guesser could simply ignore the wait.
 */
export class LoginThrottle {
  readonly #byAddress = new LRUCache<string, Failures>({ max: MAX_ADDRESSES });

  /** Returns the result of `check`, which is `undefined` for a wrong secret. May throw a 429. */
  attempt<T>(address: string, secret: string, check: () => T | undefined): T | undefined {
    const now = Date.now();
    const known = this.#byAddress.peek(address);
    const failures =
      known && now - known.lastFailedAt < FORGET_AFTER_MS
        ? known
        : { count: 0, lastFailedAt: now, blockedUntil: 0, recentDigests: [] };
    if (now < failures.blockedUntil) throw tooManyAttempts(failures.blockedUntil - now);
    const value = check();
    if (value !== undefined) return value;

    const wait = Math.min(1000 * 2 ** (failures.count - FREE_ATTEMPTS), MAX_WAIT_MS);
    const isOverLimit = ++failures.count > FREE_ATTEMPTS;
    const secretDigest = digest(secret).toString('base64');
    // A client that repeats an outdated token is not guessing. It does not block its address, which
    // other clients behind the same proxy share.
    if (!failures.recentDigests.includes(secretDigest)) {
      failures.recentDigests = [secretDigest, ...failures.recentDigests.slice(0, 7)];
      if (isOverLimit) failures.blockedUntil = now + wait;
    }
    this.#byAddress.set(address, { ...failures, lastFailedAt: now });
    if (isOverLimit) throw tooManyAttempts(wait);
    return undefined;
  }
}

function tooManyAttempts(wait: number): HttpError {
  const seconds = Math.ceil(wait / 1000);
  return new HttpError(
    429,
    'TOO_MANY_ATTEMPTS',
    `Too many wrong tokens came from this address. Try again in ${seconds} s.`,
    { 'Retry-After': String(seconds) },
  );
}

import { checkKeys, DulyError, show } from '@duly/errors';
import { type Duration, parseDuration } from '@duly/schedule';
import { checkChoice, checkInteger } from './checks.ts';
import { askedWait, isPermanent } from './failures.ts';

/** The wait after attempt number `attempt`, counted from 1, has failed with `error`. */
export type BackoffFunction = (attempt: number, error: unknown) => Duration;

/** How often a run that fails is tried, and how long it waits between attempts. */
export interface RetryOptions {
  /** Attempts in all, the first included. Default 3. */
  attempts?: number;
  /** How the wait grows. Default `'exponential'`: `delay * 2^(attempt - 1)`. */
  backoff?: 'exponential' | 'fixed' | BackoffFunction;
  /** The wait after the first attempt. Default `'1s'`. */
  delay?: Duration;
  /** The longest wait. Default `'1h'`, or `delay` if that is longer. */
  maxDelay?: Duration;
  /** Each wait is cut by a random share up to this, from 0 to 1. Default 0.2. */
  jitter?: number;
}

export interface RetryPolicy extends Required<RetryOptions> {
  delay: number;
  maxDelay: number;
}

const HOUR = 3_600_000;
const KEYS = ['attempts', 'backoff', 'delay', 'maxDelay', 'jitter'];

export function parseRetry(own: unknown = {}, defaults: unknown = {}): RetryPolicy {
  checkKeys('retry', own, KEYS);
  checkKeys('defaults.retry', defaults, KEYS);
  const options = Object.fromEntries(KEYS.map((key) => [key, own[key] ?? defaults[key]]));
  const { attempts = 3, backoff = 'exponential', jitter = 0.2 } = options;
  if (typeof jitter !== 'number' || !(jitter >= 0 && jitter <= 1)) {
    throw new DulyError(
      'INVALID_OPTION',
      `retry.jitter must be a share from 0 to 1, such as 0.2, but is ${show(jitter)}.`,
    );
  }
  const delay = parseDuration(options.delay ?? '1s', 'retry.delay');
  return {
    attempts: checkInteger(attempts, 'retry.attempts', 1),
    backoff:
      typeof backoff === 'function'
        ? (backoff as BackoffFunction)
        : checkChoice(backoff, 'retry.backoff', ['exponential', 'fixed']),
    delay,
    maxDelay: parseDuration(options.maxDelay ?? Math.max(HOUR, delay), 'retry.maxDelay'),
    jitter,
  };
}

/**
 * The wait in milliseconds after `attempt` has failed, or nothing if the run fails for good.
 * `random` is a number from 0 up to 1.
 */
export function retryWait(
  policy: RetryPolicy,
  attempt: number,
  error: unknown,
  random: number,
): number | undefined {
  if (attempt >= policy.attempts || isPermanent(error)) return undefined;
  const asked = askedWait(error);
  if (asked !== undefined) return asked;
  const capped = Math.min(uncappedWait(policy, attempt, error), policy.maxDelay);
  return Math.round(capped * (1 - policy.jitter * random));
}

function uncappedWait({ backoff, delay }: RetryPolicy, attempt: number, error: unknown): number {
  if (backoff === 'fixed') return delay;
  // The exponent is bounded so that a delay of 0 is never multiplied by Infinity.
  if (backoff === 'exponential') return delay * 2 ** Math.min(attempt - 1, 64);
  return parseDuration(backoff(attempt, error), 'the result of retry.backoff');
}

import { checkChoice, checkKeys } from '@duly/errors';
import { type Duration, parseDuration } from '@duly/recurrence';
import { checkPositiveDuration } from './option-types.ts';
import { parseRetryAfter } from './retry-after.ts';

export const HOLD_SCOPES = ['job', 'tenant', 'key', 'run'] as const;
/** Which of a job's runs a `RateLimitError` holds. */
export type HoldScope = (typeof HOLD_SCOPES)[number];

/** How long a `RateLimitError` holds runs, and which. */
export interface RateLimitErrorOptions {
  /**
   * A duration, or a `Retry-After` header as it came, in which digits are seconds. A missing,
   * invalid or past value means 1 s.
   */
  after?: Duration | readonly string[] | null | undefined;
  /**
   * Holds all the job's runs (the default), or only those with this run's `'tenant'`, those with
   * the same `'key'` in the job's first keyed limit, or this `'run'`.
   */
  scope?: HoldScope;
  /** The longest hold that a header can ask for. Default `'1h'`. */
  maxDelay?: Duration;
  /** The error or response that reported the rate limit. */
  cause?: unknown;
}

/** The hold that a `RateLimitError` asks for. */
export interface RequestedHold {
  scope: HoldScope;
  ms: number;
  message: string;
}

// Like the errors in failures.ts, this one is recognized by a symbol.
const hold = Symbol.for('duly.rateLimit');
const DEFAULT_HOLD_MS = 1000;

/**
 * Thrown by a handler that a service has told to slow down. The run starts again without using an
 * attempt, and the job's runs are held on every worker until `after` has passed.
 */
export class RateLimitError extends Error {
  constructor(message: string, options: RateLimitErrorOptions = {}) {
    checkKeys('RateLimitError', options as unknown, ['after', 'scope', 'maxDelay', 'cause']);
    super(message, options);
    const scope = checkChoice(options.scope ?? 'job', 'scope', HOLD_SCOPES);
    const maxDelay = checkPositiveDuration(options.maxDelay ?? '1h', 'maxDelay');
    const ms = readAfter([options.after].flat()[0], maxDelay) || DEFAULT_HOLD_MS;
    Object.defineProperty(this, hold, { value: { scope, ms, message: this.message } });
  }
}

RateLimitError.prototype.name = 'RateLimitError';

export function requestedHold(thrown: unknown): RequestedHold | undefined {
  if (typeof thrown !== 'object' || thrown === null || !(hold in thrown)) return undefined;
  return thrown[hold] as RequestedHold;
}

/** The value may come from another server, so no value is an error. */
function readAfter(after: unknown, maxDelay: number): number | undefined {
  const header = typeof after === 'string' ? parseRetryAfter(after) : undefined;
  if (header !== undefined) return Math.min(header, maxDelay);
  try {
    return parseDuration(typeof after === 'number' ? Math.ceil(after) : after, 'after');
  } catch {
    return undefined;
  }
}

import { STATUS_CODES } from 'node:http';
import {
  type HoldScope,
  PermanentError,
  parseRetryAfter,
  RateLimitError,
  RetryError,
  type RunContext,
} from '@duly/job';
import { formatDuration } from '@duly/recurrence';
import { setLongTimeout } from '@duly/runtime';
import type { OutputSinks } from '../work.ts';
import { type Request, type Response, sendRequest } from './send-request.ts';

export interface HttpSpec extends Request {
  /** The timeout in milliseconds, which includes redirects and reading the response. */
  timeout: number;
  /** If set, status 429 puts these runs on hold and uses no attempt. */
  rateLimit: HoldScope | undefined;
}

interface HttpResult {
  status: number;
  body: string;
  /** Whether the response body was longer than the 16 KiB that are kept. */
  truncated: boolean;
}

const KEPT_BYTES = 16 * 1024;
const MAX_RETRY_AFTER = 24 * 3_600_000;
const MAX_HOLD = 3_600_000;

// Node's own messages include the host name, and the URL must not be stored in Redis.
const NETWORK_ERRORS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  ENOTFOUND: 'the host name is unknown',
  EAI_AGAIN: 'the host name could not be looked up',
  ETIMEDOUT: 'the connection timed out',
  EPROTO: 'the server does not speak HTTPS there',
};

/** Runs one attempt of an HTTP job. */
export async function runRequest(
  spec: HttpSpec,
  input: unknown,
  ctx: RunContext,
  { mask, write }: OutputSinks,
): Promise<HttpResult> {
  const timeout = new AbortController();
  const cancelTimer = setLongTimeout(spec.timeout, () => timeout.abort());
  const signal = AbortSignal.any([ctx.signal, timeout.signal]);
  const response = await sendRequest(requestOf(spec, input, ctx), KEPT_BYTES + mask.longest, signal)
    .catch((error: NodeJS.ErrnoException) => {
      ctx.signal.throwIfAborted();
      if (signal.aborted)
        throw new Error(`No complete response arrived within ${formatDuration(spec.timeout)}.`);
      const cause = NETWORK_ERRORS[error.code ?? ''] ?? 'the connection did not work';
      throw new Error(`The request failed: ${cause} (${error.code ?? error.name}).`);
    })
    .finally(cancelTimer);

  const { status } = response;
  // The body is masked before it is truncated, so that no part of a secret is left at the cut.
  const masked = Buffer.from(mask(response.body.toString()));
  const body = new TextDecoder().decode(masked.subarray(0, KEPT_BYTES), { stream: true });
  const summary = `The server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  ctx.log.info(summary);
  write('http', [summary]);
  if (status >= 200 && status < 300) {
    return { status, body, truncated: Math.max(response.body.length, masked.length) > KEPT_BYTES };
  }
  throw failureOf(
    response,
    summary,
    body.replace(/\s+/g, ' ').trim().slice(0, 300),
    spec.rateLimit,
  );
}

function requestOf(spec: HttpSpec, input: unknown, ctx: RunContext): Request {
  const sendsInput =
    spec.body === undefined && input !== undefined && !/^(GET|HEAD)$/.test(spec.method);
  const headers = {
    'user-agent': 'duly',
    // A run's id may contain any Unicode character, but a header may not.
    'idempotency-key': ctx.runId.replace(/[^!-$&-~]+/g, encodeURIComponent),
    ...(sendsInput && { 'content-type': 'application/json' }),
    ...spec.headers,
  };
  return { ...spec, headers, body: sendsInput ? JSON.stringify(input) : spec.body };
}

/** Chooses the error for a status. Only 408, 429 and server errors can be retried. */
function failureOf(
  { status, headers }: Response,
  summary: string,
  excerpt: string,
  scope: HoldScope | undefined,
): Error {
  if (status >= 300 && status < 400) {
    return new PermanentError(
      `${summary}, a redirect that leaves the host, changes the method or does not end. Give the final URL.`,
    );
  }
  const message = excerpt ? `${summary}: ${excerpt}` : `${summary}.`;
  if (status !== 408 && status !== 429 && status < 500) return new PermanentError(message);
  const retryAfter = parseRetryAfter(headers['retry-after'], headers.date);
  if (status === 429 && scope)
    return new RateLimitError(message, {
      scope,
      after: retryAfter && Math.min(retryAfter, MAX_HOLD),
    });
  if (retryAfter === undefined) return new Error(message);
  return new RetryError(message, { after: Math.min(retryAfter, MAX_RETRY_AFTER) });
}

import { STATUS_CODES } from 'node:http';
import { PermanentError, RetryError, type RunContext } from '@duly/job';
import { formatDuration } from '@duly/schedule';
import type { Outlets } from '../work.ts';
import { type Answer, exchange, type Request } from './exchange.ts';

export interface HttpSpec extends Request {
  /** Milliseconds for the whole exchange. */
  timeout: number;
}

export interface HttpResult {
  status: number;
  body: string;
  /** Whether the answer's body was longer than what is kept. */
  truncated: boolean;
}

const KEPT_BYTES = 16 * 1024;
const MAX_RETRY_AFTER = 24 * 3_600_000;
const MAX_TIMER = 2 ** 31 - 1;

// Node's own messages name the host, and the URL must stay out of Redis.
const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  ENOTFOUND: 'the host name is unknown',
  EAI_AGAIN: 'the host name could not be looked up',
  ETIMEDOUT: 'the connection timed out',
  EPROTO: 'the server does not speak HTTPS there',
};

/** Does one attempt of an HTTP job. */
export async function runRequest(
  spec: HttpSpec,
  input: unknown,
  ctx: RunContext,
  { mask, write }: Outlets,
): Promise<HttpResult> {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), Math.min(spec.timeout, MAX_TIMER));
  const signal = AbortSignal.any([ctx.signal, timeout.signal]);
  const answer = await exchange(requestOf(spec, input, ctx), KEPT_BYTES + mask.longest, signal)
    .catch((error: NodeJS.ErrnoException) => {
      ctx.signal.throwIfAborted();
      if (signal.aborted)
        throw new Error(`No whole answer came within ${formatDuration(spec.timeout)}.`);
      const words = NETWORK_FAULTS[error.code ?? ''] ?? 'the connection did not work';
      throw new Error(`The request failed: ${words} (${error.code ?? error.name}).`);
    })
    .finally(() => clearTimeout(timer));

  const { status } = answer;
  // Masked before it is cut, so that no secret is left in half.
  const masked = Buffer.from(mask(answer.body.toString()));
  const body = new TextDecoder().decode(masked.subarray(0, KEPT_BYTES), { stream: true });
  const summary = `The server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  ctx.log.info(summary);
  write('http', [summary]);
  if (status >= 200 && status < 300) {
    return { status, body, truncated: Math.max(answer.body.length, masked.length) > KEPT_BYTES };
  }
  throw failureOf(answer, summary, body.replace(/\s+/g, ' ').trim().slice(0, 300));
}

function requestOf(spec: HttpSpec, input: unknown, ctx: RunContext): Request {
  const sendsInput =
    spec.body === undefined && input !== undefined && !/^(GET|HEAD)$/.test(spec.method);
  const headers = {
    'user-agent': 'duly',
    // A run's id may hold any Unicode, and a header may not.
    'idempotency-key': ctx.runId.replace(/[^!-$&-~]+/g, encodeURIComponent),
    ...(sendsInput && { 'content-type': 'application/json' }),
    ...spec.headers,
  };
  return { ...spec, headers, body: sendsInput ? JSON.stringify(input) : spec.body };
}

function failureOf({ status, headers }: Answer, summary: string, excerpt: string): Error {
  if (status >= 300 && status < 400) {
    return new PermanentError(
      `${summary}, a redirect that leaves the host, changes the method or does not end. Give the final URL.`,
    );
  }
  const message = excerpt ? `${summary}: ${excerpt}` : `${summary}.`;
  if (status !== 408 && status !== 429 && status < 500) return new PermanentError(message);
  const after = retryAfter(headers);
  return after === undefined ? new Error(message) : new RetryError(message, { after });
}

/** Seconds, or a date, which is read against the server's own clock. */
function retryAfter({
  'retry-after': text = '',
  date = '',
}: Answer['headers']): number | undefined {
  if (/^\d+$/.test(text)) return Math.min(Number(text) * 1000, MAX_RETRY_AFTER);
  const wait = /^[a-z]{3}/i.test(text) ? Date.parse(text) - (Date.parse(date) || Date.now()) : NaN;
  return wait > 0 ? Math.min(wait, MAX_RETRY_AFTER) : undefined;
}

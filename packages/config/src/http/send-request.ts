import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';
import { readUpTo } from '../read-text.ts';

export interface Request {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body: string | undefined;
}

export interface Response {
  status: number;
  headers: IncomingMessage['headers'];
  /** The first bytes of the body. */
  body: Buffer;
}

const MAX_REDIRECTS = 5;

/**
 * Sends a request, follows safe redirects, and stops reading a body that exceeds `maxBytes`. It
 * does not use `fetch`, which times out after five minutes, and refuses some ports and any URL that
 * has a password.
 */
export async function sendRequest(first: Request, maxBytes: number, signal: AbortSignal) {
  let request = first;
  for (let redirects = 0; ; redirects++) {
    const response = await send(request, maxBytes, signal);
    const next = redirects < MAX_REDIRECTS ? redirected(request, response) : undefined;
    if (!next) return response;
    request = next;
  }
}

async function send(request: Request, maxBytes: number, signal: AbortSignal): Promise<Response> {
  const { url, method, body } = request;
  const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    // Each request opens a connection, because a pooled one may have been closed between two runs.
    const options = { method, headers: { ...request.headers, ...length }, signal, agent: false };
    (url.protocol === 'https:' ? tlsRequest : plainRequest)(url, options, resolve)
      .on('error', reject)
      .end(body);
  });
  const received = await readUpTo(incoming, maxBytes);
  // If the body has no stated length, an aborted connection looks like its normal end.
  signal.throwIfAborted();
  return { status: incoming.statusCode ?? 0, headers: incoming.headers, body: received };
}

/**
 * Returns the request that follows a redirect, if that is safe. Headers can hold secrets, so the
 * target must be the same origin, or the same host over HTTPS.
 */
function redirected(request: Request, { status, headers }: Response): Request | undefined {
  if (![301, 302, 303, 307, 308].includes(status) || headers.location === undefined)
    return undefined;
  if (!URL.canParse(headers.location, request.url.href)) return undefined;
  const url = new URL(headers.location, request.url);
  if (![request.url.origin, `https://${request.url.host}`].includes(url.origin)) return undefined;
  url.username = request.url.username;
  url.password = request.url.password;
  if (status >= 307 || ['GET', 'HEAD'].includes(request.method)) return { ...request, url };
  // After 301 or 302, a browser would turn a POST into a GET, which succeeds and does no work.
  return status === 303 ? { ...request, url, method: 'GET', body: undefined } : undefined;
}

import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';

export interface Request {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body: string | undefined;
}

export interface Answer {
  status: number;
  headers: IncomingMessage['headers'];
  /** The body's first bytes. */
  body: Buffer;
}

const MAX_REDIRECTS = 5;

/**
 * Sends a request, and reads the answer until it has more than `maxBytes`. This is not `fetch`,
 * which gives up after five minutes, and refuses some ports and any URL with a password.
 */
export async function exchange(first: Request, maxBytes: number, signal: AbortSignal) {
  let request = first;
  for (let redirects = 0; ; redirects++) {
    const answer = await send(request, maxBytes, signal);
    const next = redirects < MAX_REDIRECTS ? redirected(request, answer) : undefined;
    if (!next) return answer;
    request = next;
  }
}

async function send(request: Request, maxBytes: number, signal: AbortSignal): Promise<Answer> {
  const { url, method, body } = request;
  const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    // A connection of its own, since a kept one may have been closed between two runs.
    const options = { method, headers: { ...request.headers, ...length }, signal, agent: false };
    (url.protocol === 'https:' ? tlsRequest : plainRequest)(url, options, resolve)
      .on('error', reject)
      .end(body);
  });
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > maxBytes) break;
  }
  // A body with no stated length seems to end well when its connection is cut.
  signal.throwIfAborted();
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    body: Buffer.concat(chunks),
  };
}

/** Headers hold secrets, so a redirect is followed only within the origin, or up to its HTTPS. */
function redirected(request: Request, { status, headers }: Answer): Request | undefined {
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

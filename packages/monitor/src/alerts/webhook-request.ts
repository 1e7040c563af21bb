import { unescape as decode } from 'node:querystring';
import { parseRetryAfter } from '@duly/job';
import { SEND_TIMEOUT_MS } from './deliver.ts';

const MAX_RETRY_AFTER_MS = 600_000;
const MAX_READ_BYTES = 16 * 1024;
const MAX_QUOTED_LENGTH = 300;
/** Shorter parts of a URL, such as `api` and `v1`, are not secret and occur in ordinary replies. */
const MIN_SECRET_LENGTH = 4;

/** Why a request to the webhook did not succeed. */
export interface RequestFailure {
  /** Undefined if no response came. */
  status?: number;
  /** A sentence for the log. It holds no secret part of the URL. */
  description: string;
  /** The wait in milliseconds that `Retry-After` asked for. */
  wait?: number;
}

export function withoutCredentials(url: URL): URL {
  return Object.assign(new URL(url), { username: '', password: '' });
}

/** Posts `{ text }`, and resolves to undefined if the webhook accepts it. It never rejects. */
export async function postText(url: URL, text: string): Promise<RequestFailure | undefined> {
  const headers = new Headers({ 'Content-Type': 'application/json' });
  if (url.username || url.password) headers.set('Authorization', `Basic ${basicAuth(url)}`);
  try {
    const response = await fetch(withoutCredentials(url), {
      method: 'POST',
      headers,
      body: JSON.stringify({ text }),
      // A redirect would turn the POST into a GET, which can succeed without delivering anything.
      redirect: 'manual',
      signal: AbortSignal.timeout(SEND_TIMEOUT_MS),
    });
    const { status } = response;
    const reply = status >= 400 ? excerpt(await readStart(response), url) : '';
    response.body?.cancel().catch(() => {});
    if (response.ok) return undefined;
    const retryAfter = parseRetryAfter(
      response.headers.get('Retry-After'),
      response.headers.get('Date'),
    );
    return {
      status,
      description: `It answered with status ${status}${reply ? `: ${reply}` : '.'}`,
      wait: Math.min(retryAfter ?? 0, MAX_RETRY_AFTER_MS),
    };
  } catch (error) {
    // The error's message can quote the URL.
    const { name, cause } = error as Error & { cause?: { code?: string } };
    return { description: `It gave no answer (${cause?.code ?? name}).` };
  }
}

function basicAuth({ username, password }: URL): string {
  return Buffer.from(decode(`${username}:${password}`)).toString('base64');
}

async function readStart({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of body ?? []) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_READ_BYTES) break;
    }
  } catch {
    // The status still counts when the body is cut off or times out.
  }
  return Buffer.concat(chunks).toString();
}

/** Shortens a reply for the log. The URL is redacted first, as error pages often quote it. */
function excerpt(reply: string, url: URL): string {
  const parts = [
    url.hostname,
    ...url.pathname.split('/'),
    ...url.search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf('=') + 1)),
    ...url.searchParams.values(),
    url.username,
    basicAuth(url),
  ].filter((part) => part.length >= MIN_SECRET_LENGTH);
  const secrets = [...parts, url.password]
    .filter(Boolean)
    .flatMap((part) => [part, decode(part), encodeURIComponent(part)])
    .sort((a, b) => b.length - a.length);
  const redacted = secrets.reduce((text, secret) => text.replaceAll(secret, '***'), reply);
  return redacted
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .slice(0, MAX_QUOTED_LENGTH);
}

import { href } from './location.ts';
import { settings } from './settings.ts';

const TIMEOUT_MS = 15_000;

/** `NO_ANSWER` means that the board itself was not reached. */
export class Failure extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

let clockOffset = 0;

/** The server's time, so that a viewer's wrong clock makes nothing seem late. */
export function now(): number {
  return Date.now() + clockOffset;
}

export async function request<T>(method: string, path: string, body?: unknown): Promise<T> {
  const response = await fetch(settings.base + path, {
    method,
    headers: { Accept: 'application/json', 'Content-Type': 'application/json' },
    body: body === undefined ? undefined : JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    const doubt = method === 'GET' ? '' : ' The change may or may not have been made.';
    throw new Failure('NO_ANSWER', `The board did not answer.${doubt}`);
  });
  // The header has whole seconds, so it tells only of a clock that is well off.
  const offset = Date.parse(response.headers.get('Date') ?? '') - Date.now();
  clockOffset = Math.abs(offset) > 3000 ? offset : 0;

  const answer = await response.json().catch(() => undefined);
  if (response.ok && (answer !== undefined || response.status === 204)) return answer;
  if (answer?.code === 'UNAUTHORIZED') {
    const next = location.pathname.slice(settings.base.length) + location.search;
    location.assign(href('/login', { next }));
  }
  throw new Failure(
    answer?.code ?? 'NO_ANSWER',
    answer?.message ?? `Something else answered, with status ${response.status}. Try a reload.`,
  );
}

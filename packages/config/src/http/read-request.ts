import { checkChoice, DulyError, show } from '@duly/errors';
import { checkPositiveDuration, type HoldScope, toStorable } from '@duly/job';
import { isMapping } from '../document.ts';
import { HTTP_OPTIONS } from '../option-names.ts';
import { checkPlainText, Options } from '../options.ts';
import type { Work } from '../work.ts';
import { type HttpSpec, runRequest } from './run-request.ts';

const DEFAULT_TIMEOUT = 30_000;
const REQUEST_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PURGE'];

/** Reads an entry that has `http`. The result must not be run if an error was recorded. */
export function readRequest(entry: Options): Work | undefined {
  const http =
    typeof entry.values.http === 'string'
      ? new Options({ url: entry.values.http }, entry.reading, () => entry.lineOf('http'))
      : entry.under('http');
  if (!http) return undefined;
  if (http.only('http', HTTP_OPTIONS) && !http.has('url')) entry.error('http', 'http needs a url.');

  const url = http.read('url', (value) => urlOf(http, value));
  const body = http.read('body', (value) => bodyOf(http, value));
  const isJson = http.has('body') && typeof http.values.body !== 'string';
  const defaultMethod = http.has('body') ? 'POST' : 'GET';
  const method = http.read('method', methodOf) ?? defaultMethod;
  const headers = { ...(isJson && { 'content-type': 'application/json' }), ...headersOf(http) };
  const timeout =
    http.read('timeout', (value) => checkPositiveDuration(value, 'http.timeout')) ??
    (entry.has('timeout') ? Infinity : DEFAULT_TIMEOUT);
  const rateLimit = http.read('rateLimit', holdScopeOf);
  return {
    written: `${method} ${http.values.url}`,
    given: () => headers,
    async run(input, ctx, sinks) {
      if (!url) throw new Error('A variable in the URL is not set.');
      const spec: HttpSpec = { url, method, headers, body, timeout, rateLimit };
      return runRequest(spec, input, ctx, sinks);
    },
  };
}

function methodOf(written: unknown): string {
  const method = checkPlainText(written, 'http.method').toUpperCase();
  return checkChoice(method, 'http.method', REQUEST_METHODS);
}

/** A jobs file has no limit keys, so it offers no scope `key`. */
function holdScopeOf(written: unknown): HoldScope | undefined {
  if (typeof written === 'boolean') return written ? 'job' : undefined;
  return checkChoice(written, 'http.rateLimit (true, false or a scope)', ['job', 'tenant', 'run']);
}

function urlOf(http: Options, written: unknown): URL | undefined {
  const text = http.fill('url', written, 'http.url');
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  // The URL contains an unset variable, which has already been reported.
  if (text.includes('${') && !String(written).includes('$${')) return undefined;
  throw new DulyError(
    'INVALID_OPTION',
    `http.url must be a URL that begins with http:// or https://, but is ${show(written)}.`,
  );
}

function bodyOf(http: Options, body: unknown): string {
  if (typeof body === 'string') return http.fill('body', body, 'http.body');
  if (!isMapping(body) && !Array.isArray(body)) {
    throw new DulyError(
      'INVALID_OPTION',
      'http.body must be text, or a mapping or list to send as JSON.',
    );
  }
  return JSON.stringify(toStorable(body, 'http.body'), (_key, value) =>
    typeof value === 'string' ? http.fill('body', value, 'http.body') : value,
  );
}

function headersOf(http: Options): Record<string, string> {
  const headers = http.under('headers', 'http.headers');
  if (!headers) return {};
  const pairs = Object.keys(headers.values).map((name) => {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
      headers.error(name, `${show(name)} cannot name a header.`);
    // A secret that was read from a file often ends in a newline.
    const value = headers.read(name, (text) => headers.fill(name, text, name).trim()) ?? '';
    if (/[^\t -~\u0080-\u00ff]/.test(value)) {
      headers.error(
        name,
        `The header ${name} holds a line break or a character beyond Latin-1. Encode it.`,
      );
    }
    return [name.toLowerCase(), value];
  });
  return Object.fromEntries(pairs);
}

import { DulyError } from './duly-error.ts';

/** The parts of a Redis URL, named as ioredis names its options. */
export interface RedisUrlOptions {
  host?: string;
  port?: number;
  /** The path of a Unix socket. */
  path?: string;
  username?: string;
  password?: string;
  db?: number;
  /** An object, or the name of one of ioredis's TLS profiles. It is absent without TLS. */
  tls?: object | string;
  /** Any other query parameter is an ioredis option. */
  [option: string]: unknown;
}

/** Query parameters whose values stay text, even if they look like a number or a boolean. */
const TEXT_PARAMETER = /(password|name|tag|prefix|path|host)$/i;

const ENCODING_ADVICE =
  'Percent-encode the user name and the password, as encodeURIComponent does: write %25 for %, %2F for /, %23 for #, %3F for ? and %40 for @.';

/**
 * Reads `redis://…`, `rediss://…`, `host:port` or the path of a socket. No error quotes the text,
 * because the password in a malformed URL cannot be told from the rest.
 */
export function parseRedisUrl(given: string): RedisUrlOptions {
  const text = given.trim();
  if (/^\/(?!\/)/.test(text)) {
    const [, path, query] = /^([^?]*)(.*)$/s.exec(text) ?? [];
    return { ...readQuery(new URLSearchParams(query)), path };
  }

  const url = toUrl(text);
  const options = readQuery(url.searchParams);
  if (url.hostname) options.host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.port) options.port = Number(url.port);
  if (url.pathname.length > 1) options.db = readDatabase(url.pathname.slice(1));
  if (url.protocol === 'rediss:') options.tls ??= {};
  if (url.username || url.password) {
    options.username = decode(url.username);
    options.password = decode(url.password);
  }
  return options;
}

/** Formats `host:port`, with an IPv6 address in brackets. */
export function hostAndPort(address: { host?: string; port?: number }): string {
  const host = address.host ?? 'localhost';
  return `${host.includes(':') ? `[${host}]` : host}:${address.port ?? 6379}`;
}

/**
 * Removes the password from an error reply to AUTH or HELLO. A server that does not know the
 * command quotes its arguments in the reply.
 */
export function withoutPassword(reply: string, password: string | undefined): string {
  if (/^(WRONGPASS|NOAUTH)\b/.test(reply)) return reply;
  // Redis shortens the arguments, so looking for the whole password is not enough.
  const short = reply.replace(/,? with args beginning with.*/s, '');
  return password ? short.replaceAll(password, '…') : short;
}

function toUrl(text: string): URL {
  const isHostAndPort = /^([\w.-]+|\[[\da-f:.]+\]):\d+$/i.test(text);
  const full = isHostAndPort ? `redis://${text}` : text.replace(/^\/\//, 'redis://');
  if (/^["']/.test(full)) throw invalidUrl('Remove the quotes around it.');
  if (!/^rediss?:\/\//i.test(full)) throw invalidUrl('It must start with redis:// or rediss://.');
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url && !url.hash && !hasPasswordAfterHost(url)) return url;
  throw invalidUrl(
    full.includes('@') || url
      ? ENCODING_ADVICE
      : 'Check the host and the port, and put an IPv6 address in brackets.',
  );
}

/**
 * Detects an unescaped `/` or `?` in a password, by the `@` that then follows the host. Part of such
 * a password would be parsed as the host or the port, and be shown in errors.
 */
function hasPasswordAfterHost({ pathname, searchParams }: URL): boolean {
  return (
    pathname.includes('@') ||
    [...searchParams].some(
      ([key, value]) => key.includes('@') || (value.includes('@') && !TEXT_PARAMETER.test(key)),
    )
  );
}

function readQuery(query: URLSearchParams): RedisUrlOptions {
  const { db, tls, ssl, ...rest } = Object.fromEntries(query);
  const options: RedisUrlOptions = Object.fromEntries(
    Object.entries(rest).map(([key, text]) => [
      key,
      TEXT_PARAMETER.test(key) ? text : parseValue(text),
    ]),
  );
  if (db) options.db = readDatabase(db);
  // Other Redis clients spell it `ssl`. Ignoring that would send the password in clear text.
  const tlsSetting = [tls, ssl].find((text) => text && !/^(false|0|no|off)$/i.test(text));
  if (tlsSetting) options.tls = tlsSetting.startsWith('RedisCloud') ? tlsSetting : {};
  return options;
}

function parseValue(text: string): string | number | boolean {
  if (/^\d+$/.test(text)) return Number(text);
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text;
}

function readDatabase(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw invalidUrl('The database must be a whole number, such as /0.');
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalidUrl(
      `Its user name or password has a % that starts no valid escape. ${ENCODING_ADVICE}`,
    );
  }
}

function invalidUrl(advice: string): DulyError {
  return new DulyError(
    'INVALID_OPTION',
    `The Redis URL (redis, REDIS_URL) cannot be read. ${advice} Its form is redis://user:password@host:6379/0, or rediss:// for TLS.`,
  );
}

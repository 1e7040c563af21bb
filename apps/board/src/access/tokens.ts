import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { DulyError } from '@duly/errors';

export interface TokenOptions {
  /** If set, every path but `/healthz` requires it. Default: `DULY_TOKEN`, else none. */
  token?: string;
  /** A second token, which gives read-only access. Default: `DULY_READ_TOKEN`, else none. */
  readToken?: string;
}

export type Role = 'write' | 'read';

export const SESSION_MS = 7 * 86_400_000;

/** Checks tokens, and signs sessions with them. Changing a token ends the sessions it signed. */
export class Tokens {
  readonly #tokens: [Role, string][];

  private constructor(tokens: [Role, string][]) {
    this.#tokens = tokens;
  }

  /** Returns `undefined` if no token is configured. */
  static from(options: TokenOptions): Tokens | undefined {
    const token = checkToken(options.token, 'token', 'DULY_TOKEN');
    const readToken = checkToken(options.readToken, 'readToken', 'DULY_READ_TOKEN');
    if (readToken === undefined) return token ? new Tokens([['write', token]]) : undefined;
    if (token === undefined || token === readToken) {
      throw new DulyError(
        'INVALID_OPTION',
        'readToken (DULY_READ_TOKEN) is only for read-only access. Also set token (DULY_TOKEN), to a different value.',
      );
    }
    return new Tokens([
      ['write', token],
      ['read', readToken],
    ]);
  }

  roleOfToken(given: string): Role | undefined {
    return this.#tokens.find(([, token]) => safeEqual(given, token))?.[0];
  }

  /** Returns a signed cookie value, which any board process with the same token accepts. */
  createSession(token: string): string {
    const payload = `${Date.now() + SESSION_MS}-${randomBytes(16).toString('hex')}`;
    return `${payload}.${sign(token, payload)}`;
  }

  roleOfSession(session: string): Role | undefined {
    const [payload = '', signature = ''] = session.split('.');
    if (!(Number.parseInt(payload, 10) > Date.now())) return undefined;
    return this.#tokens.find(([, token]) => safeEqual(signature, sign(token, payload)))?.[0];
  }
}

// The error message leaves out the value, because it is a secret.
function checkToken(given: unknown, option: string, variable: string): string | undefined {
  const value = given ?? (process.env[variable] || undefined);
  if (value === undefined) return undefined;
  if (typeof value === 'string' && /^[!-~]{1,1000}$/.test(value.trim())) return value.trim();
  throw new DulyError(
    'INVALID_OPTION',
    `${option} (${variable}) must be 1 to 1,000 ASCII characters with no spaces, so that it fits in a header. Make one with: openssl rand -hex 32`,
  );
}

function sign(token: string, payload: string): string {
  return createHmac('sha256', token).update(`duly session ${payload}`).digest('base64url');
}

export function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

function safeEqual(a: string, b: string): boolean {
  return timingSafeEqual(digest(a), digest(b));
}

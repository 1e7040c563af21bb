import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { DulyError } from '@duly/errors';

export interface TokenOptions {
  /** With one, everything but `/healthz` needs it. Default: `DULY_TOKEN`, else none. */
  token?: string;
  /** A second token, which can look and not change. Default: `DULY_READ_TOKEN`, else none. */
  readToken?: string;
}

export type Role = 'write' | 'read';

export const SESSION_MS = 7 * 86_400_000;

/** The board's tokens, and the sessions that they sign. A new token ends every session. */
export class Tokens {
  readonly #tokens: [Role, string][];

  private constructor(tokens: [Role, string][]) {
    this.#tokens = tokens;
  }

  /** `undefined` if there is no token. */
  static from(options: TokenOptions): Tokens | undefined {
    const token = check(options.token, 'token', 'DULY_TOKEN');
    const readToken = check(options.readToken, 'readToken', 'DULY_READ_TOKEN');
    if (readToken === undefined) return token ? new Tokens([['write', token]]) : undefined;
    if (token === undefined || token === readToken) {
      throw new DulyError(
        'INVALID_OPTION',
        'readToken (DULY_READ_TOKEN) is a second token, so it needs a different token (DULY_TOKEN) beside it.',
      );
    }
    return new Tokens([
      ['write', token],
      ['read', readToken],
    ]);
  }

  roleOfToken(given: string): Role | undefined {
    return this.#tokens.find(([, token]) => isSame(given, token))?.[0];
  }

  /** What a browser keeps in place of the token. Any board with that token accepts it. */
  openSession(token: string): string {
    const claim = `${Date.now() + SESSION_MS}-${randomBytes(16).toString('hex')}`;
    return `${claim}.${sign(token, claim)}`;
  }

  roleOfSession(session: string): Role | undefined {
    const [claim = '', signature = ''] = session.split('.');
    if (!(Number.parseInt(claim, 10) > Date.now())) return undefined;
    return this.#tokens.find(([, token]) => isSame(signature, sign(token, claim)))?.[0];
  }
}

// No message shows the value.
function check(given: unknown, option: string, variable: string): string | undefined {
  const value = given ?? (process.env[variable] || undefined);
  if (value === undefined) return undefined;
  if (typeof value === 'string' && /^[!-~]{1,1000}$/.test(value.trim())) return value.trim();
  throw new DulyError(
    'INVALID_OPTION',
    `${option} (${variable}) must be 1 to 1,000 ASCII characters with no blank, so that it fits in a header. Make one with: openssl rand -hex 32`,
  );
}

function sign(token: string, claim: string): string {
  return createHmac('sha256', token).update(`duly session ${claim}`).digest('base64url');
}

export function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

function isSame(a: string, b: string): boolean {
  return timingSafeEqual(digest(a), digest(b));
}

import express, { type CookieOptions, type Request, type Response, Router } from 'express';
import { Refusal } from '../failures.ts';
import { loginHeaders, loginPage } from './login-page.ts';
import { Throttle } from './throttle.ts';
import { digest, type Role, SESSION_MS, type Tokens } from './tokens.ts';
import { admit, type Visitor } from './visitor.ts';

const MAX_KNOWN_SESSIONS = 1000;

/** Lets through only a bearer of a token, or a browser that has logged in with one. */
export function gate(tokens: Tokens): Router {
  const throttle = new Throttle();
  // These cannot be guesses, so whoever is logged in stays so while their address is held up.
  const knownSessions = new Set<string>();

  const tryToken = ({ ip = '' }: Request, token: string) =>
    throttle.attempt(ip, token, () => tokens.roleOfToken(token));

  function remember(session: string): string {
    if (knownSessions.size > MAX_KNOWN_SESSIONS) knownSessions.clear();
    knownSessions.add(session);
    return session;
  }

  function identify(request: Request, response: Response): Visitor | undefined {
    const bearer = /^Bearer +(.*)$/i.exec(request.headers.authorization ?? '')?.[1];
    const as = (access: Visitor['access'], role: Role | undefined) => role && { role, access };
    if (bearer !== undefined) return as('bearer', tryToken(request, bearer));
    const session = sessionOf(request);
    if (session === undefined) return undefined;
    const check = () => {
      const role = tokens.roleOfSession(session);
      if (role) remember(session);
      else response.clearCookie(cookieName(request), cookieOptions(request));
      return role;
    };
    const isKnown = knownSessions.has(session);
    return as('login', isKnown ? check() : throttle.attempt(request.ip ?? '', session, check));
  }

  function logIn(request: Request, response: Response): void {
    const token = String(request.body?.token ?? '').trim();
    const next = pageAfterLogin(request.body?.next);
    try {
      if (!tryToken(request, token)) throw unauthorized('That is not a token of this board.');
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      response.status(error.status).set(error.headers);
      response.send(loginPage(request.baseUrl, next, error.message));
      return;
    }
    const options = { ...cookieOptions(request), maxAge: SESSION_MS };
    response.cookie(cookieName(request), remember(tokens.openSession(token)), options);
    response.redirect(303, request.baseUrl + next);
  }

  return Router()
    .get('/login', loginHeaders, (request, response) => {
      response.send(loginPage(request.baseUrl, pageAfterLogin(request.query.next)));
    })
    .post('/login', loginHeaders, express.urlencoded({ limit: '16kb' }), logIn)
    .post('/logout', (request, response) => {
      response.clearCookie(cookieName(request), cookieOptions(request));
      response.redirect(303, `${request.baseUrl}/login`);
    })
    .use((request, response, next) => {
      const visitor = identify(request, response);
      if (visitor) {
        admit(request, visitor);
        return next();
      }
      if (request.method === 'GET' && request.headers.accept?.includes('text/html')) {
        return response.redirect(
          `${request.baseUrl}/login?next=${encodeURIComponent(request.url)}`,
        );
      }
      throw unauthorized(
        'The token is missing or wrong. Send "Authorization: Bearer TOKEN", or log in.',
      );
    });
}

function unauthorized(message: string): Refusal {
  return new Refusal(401, 'UNAUTHORIZED', message, { 'WWW-Authenticate': 'Bearer' });
}

/** Only a path of the board, so that a link to the login cannot lead elsewhere. */
function pageAfterLogin(given: unknown): string {
  return typeof given === 'string' && /^\/(?![/\\])[!-~]*$/.test(given) ? given : '/';
}

/** Browsers share cookies among a host's ports, and two boards must not end each other's logins. */
function cookieName({ headers, baseUrl }: Request): string {
  return `duly-${digest(`${headers.host}${baseUrl}`).toString('hex', 0, 4)}`;
}

function cookieOptions(request: Request): CookieOptions {
  const secure = request.secure || request.get('X-Forwarded-Proto') === 'https';
  // Lax, so that a link in an alert opens the page. Writes have a guard of their own.
  return { httpOnly: true, sameSite: 'lax', secure, path: request.baseUrl || '/' };
}

function sessionOf(request: Request): string | undefined {
  const pattern = new RegExp(`(?:^|; *)${cookieName(request)}=([^;]+)`);
  return pattern.exec(request.headers.cookie ?? '')?.[1];
}

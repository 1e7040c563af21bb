import express, { type CookieOptions, type Request, type Response, Router } from 'express';
import { LRUCache } from 'lru-cache';
import { HttpError } from '../http-error.ts';
import { loginHeaders, loginPage } from './login-page.ts';
import { LoginThrottle } from './login-throttle.ts';
import { digest, type Role, SESSION_MS, type Tokens } from './tokens.ts';
import { setVisitor, type Visitor } from './visitor.ts';

const MAX_VERIFIED_SESSIONS = 1000;

/** Requires a bearer token or a session cookie, and serves `/login` and `/logout`. */
export function authenticate(tokens: Tokens): Router {
  const throttle = new LoginThrottle();
  // Verified sessions skip the throttle, so a guesser at the same address cannot lock users out.
  const verifiedSessions = new LRUCache<string, true>({ max: MAX_VERIFIED_SESSIONS });

  const tryToken = ({ ip = '' }: Request, token: string) =>
    throttle.attempt(ip, token, () => tokens.roleOfToken(token));

  function remember(session: string): string {
    verifiedSessions.set(session, true);
    return session;
  }

  function identify(request: Request, response: Response): Visitor | undefined {
    const bearer = /^Bearer +(.*)$/i.exec(request.headers.authorization ?? '')?.[1];
    const visitorWith = (access: Visitor['access'], role: Role | undefined) =>
      role && { role, access };
    if (bearer !== undefined) return visitorWith('bearer', tryToken(request, bearer));
    const session = sessionOf(request);
    if (session === undefined) return undefined;
    const check = () => {
      const role = tokens.roleOfSession(session);
      if (role) remember(session);
      else response.clearCookie(cookieName(request), cookieOptions(request));
      return role;
    };
    const isVerified = verifiedSessions.has(session);
    return visitorWith(
      'login',
      isVerified ? check() : throttle.attempt(request.ip ?? '', session, check),
    );
  }

  function logIn(request: Request, response: Response): void {
    const token = String(request.body?.token ?? '').trim();
    const next = pageAfterLogin(request.body?.next);
    try {
      if (!tryToken(request, token)) throw unauthorized('This token is not valid for this board.');
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      response.status(error.status).set(error.headers);
      response.send(loginPage(request.baseUrl, next, error.message));
      return;
    }
    const options = { ...cookieOptions(request), maxAge: SESSION_MS };
    response.cookie(cookieName(request), remember(tokens.createSession(token)), options);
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
        setVisitor(request, visitor);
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

function unauthorized(message: string): HttpError {
  return new HttpError(401, 'UNAUTHORIZED', message, { 'WWW-Authenticate': 'Bearer' });
}

/** Accepts only a path within the board, so that `?next=` is not an open redirect. */
function pageAfterLogin(given: unknown): string {
  return typeof given === 'string' && /^\/(?![/\\])[!-~]*$/.test(given) ? given : '/';
}

/** Browsers share cookies between the ports of a host, so each board needs its own cookie name. */
function cookieName({ headers, baseUrl }: Request): string {
  return `duly-${digest(`${headers.host}${baseUrl}`).toString('hex', 0, 4)}`;
}

function cookieOptions(request: Request): CookieOptions {
  const secure = request.secure || request.get('X-Forwarded-Proto') === 'https';
  // `lax` lets a link in an alert open the page. `refuseCrossSiteWrites` protects against CSRF.
  return { httpOnly: true, sameSite: 'lax', secure, path: request.baseUrl || '/' };
}

function sessionOf(request: Request): string | undefined {
  const pattern = new RegExp(`(?:^|; *)${cookieName(request)}=([^;]+)`);
  return pattern.exec(request.headers.cookie ?? '')?.[1];
}

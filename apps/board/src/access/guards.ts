import type { Request, RequestHandler } from 'express';
import helmet from 'helmet';
import { HttpError } from '../http-error.ts';
import { isLoopback } from '../listen.ts';

/** Sets a Content Security Policy under which other hosts can neither serve nor frame a page. */
export function securityHeaders(styleSrc: string[]): RequestHandler {
  return helmet({
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: ["'self'"],
        styleSrc,
        imgSrc: ["'self'", 'data:'],
        objectSrc: ["'none'"],
        baseUri: ["'self'"],
        formAction: ["'self'"],
        frameAncestors: ["'self'"],
      },
    },
    // HSTS is left to the proxy or app that terminates TLS. The other two headers cause browser
    // warnings over plain HTTP.
    strictTransportSecurity: false,
    crossOriginOpenerPolicy: false,
    originAgentCluster: false,
    // With helmet's `no-referrer`, a browser sends `Origin: null` even to the page's own host.
    referrerPolicy: { policy: 'same-origin' },
  });
}

export function isWrite({ method }: Request): boolean {
  return !['GET', 'HEAD', 'OPTIONS'].includes(method);
}

/** Prevents CSRF. Any site can make a browser send a request, even to a loopback address. */
export const refuseCrossSiteWrites: RequestHandler = (request, _response, next) => {
  if (!isWrite(request) || isSameOrigin(request)) return next();
  throw new HttpError(403, 'FORBIDDEN', 'The board does not accept changes from other sites.');
};

/** A browser sends one of these two headers with every write. Other clients send neither. */
function isSameOrigin({ headers }: Request): boolean {
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  if (headers.origin === undefined) return true;
  return URL.canParse(headers.origin) && new URL(headers.origin).host === headers.host;
}

/** Prevents DNS rebinding, where a site points its own name at 127.0.0.1 to read the board. */
export function refuseUnknownHosts(allowed: readonly string[]): RequestHandler {
  const names = new Set(allowed.map(hostName));
  return (request, _response, next) => {
    const name = hostName(request.headers.host ?? '');
    // A health check may use any of the host's addresses, and its response reveals no data.
    if (isLoopback(name) || names.has(name) || request.path === '/healthz') return next();
    throw new HttpError(
      403,
      'FORBIDDEN',
      'This host name is not allowed. Add it with --allowed-hosts (allowedHosts).',
    );
  };
}

function hostName(host: string): string {
  return host
    .toLowerCase()
    .replace(/:\d+$/, '')
    .replace(/^\[(.*)\]$/, '$1');
}

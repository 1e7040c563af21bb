import type { Request, RequestHandler } from 'express';
import helmet from 'helmet';
import { Refusal } from '../failures.ts';
import { isLoopback } from '../listen.ts';

/** Keeps pages from loading anything from another host, and from being framed by one. */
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
    // Whether a host uses TLS is for its proxy or app to say. Browsers complain of the last two
    // headers wherever it does not.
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

/** Any page that the user visits can make their browser send a request to loopback. */
export const refuseCrossSiteWrites: RequestHandler = (request, _response, next) => {
  if (!isWrite(request) || isSameOrigin(request)) return next();
  throw new Refusal(403, 'FORBIDDEN', 'The board takes no changes from pages of other sites.');
};

/** Browsers always send one of these headers with a write. Programs send neither. */
function isSameOrigin({ headers }: Request): boolean {
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  if (headers.origin === undefined) return true;
  return URL.canParse(headers.origin) && new URL(headers.origin).host === headers.host;
}

/** A site can point its own name at 127.0.0.1, and the browser then lets it read the board. */
export function refuseForeignHosts(allowed: readonly string[]): RequestHandler {
  const names = new Set(allowed.map(hostName));
  return (request, _response, next) => {
    const name = hostName(request.headers.host ?? '');
    // A health check calls by whatever address it has, and learns nothing.
    if (isLoopback(name) || names.has(name) || request.path === '/healthz') return next();
    throw new Refusal(
      403,
      'FORBIDDEN',
      'The board does not answer to this name. Allow it with --allowed-hosts (allowedHosts).',
    );
  };
}

function hostName(host: string): string {
  return host
    .toLowerCase()
    .replace(/:\d+$/, '')
    .replace(/^\[(.*)\]$/, '$1');
}

import type { Request, RequestHandler } from 'express';
import helmet from 'helmet';
import { isLoopback } from './listen.ts';

/** Keeps pages from loading anything from another host, and from being framed by one. */
export const securityHeaders = helmet({
  contentSecurityPolicy: {
    useDefaults: false,
    directives: {
      defaultSrc: ["'self'"],
      styleSrc: ["'self'", "'unsafe-inline'"],
      imgSrc: ["'self'", 'data:'],
      baseUri: ["'self'"],
      formAction: ["'self'"],
      frameAncestors: ["'self'"],
    },
  },
  // Whether a host uses TLS is for its proxy or app to say.
  strictTransportSecurity: false,
  // With helmet's `no-referrer`, a browser sends `Origin: null` even to the page's own host.
  referrerPolicy: { policy: 'same-origin' },
});

/** Any page that the user visits can make their browser send a request to loopback. */
export const refuseCrossSiteWrites: RequestHandler = (request, response, next) => {
  if (['GET', 'HEAD', 'OPTIONS'].includes(request.method) || isSameOrigin(request)) return next();
  response.status(403).type('text').send('The board takes no changes from pages of other sites.\n');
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
  return (request, response, next) => {
    const name = hostName(request.headers.host ?? '');
    // A health check calls by whatever address it has, and learns nothing.
    if (isLoopback(name) || names.has(name) || request.path === '/healthz') return next();
    response
      .status(403)
      .type('text')
      .send('The board does not answer to this name. Allow it with --allow-host (allowedHosts).\n');
  };
}

function hostName(host: string): string {
  return host
    .toLowerCase()
    .replace(/:\d+$/, '')
    .replace(/^\[(.*)\]$/, '$1');
}

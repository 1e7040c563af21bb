import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { DulyError, messageOf } from '@duly/errors';
import { serverUrl } from '@duly/runtime';
import { PROMETHEUS_TYPE } from './metrics/prometheus.ts';
import type { Monitor } from './monitor-types.ts';

type Reply = [status: number, body: string | object];

/** Serves a monitor's metrics and health over HTTP. It is read-only, and has no authentication. */
export async function serve(monitor: Monitor, host: string, port: number) {
  const server = createServer((request, response) => {
    route(monitor, request)
      .catch((error): Reply => [500, { status: messageOf(error) }])
      .then((reply) => send(response, reply));
  });
  await once(server.listen(port, host), 'listening').catch((error) => {
    const inUse = error.code === 'EADDRINUSE';
    throw new DulyError(
      inUse ? 'PORT_IN_USE' : 'INVALID_OPTION',
      `Health and metrics cannot be served on ${host}, port ${port} (${inUse ? 'it is in use' : messageOf(error)}). Choose another with --monitor-port and --monitor-host, or the options port and host.`,
      { cause: error },
    );
  });
  return {
    url: serverUrl(server, host),
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

async function route(monitor: Monitor, { method, url = '' }: IncomingMessage): Promise<Reply> {
  const [path] = url.split('?');
  if (method !== 'GET' && method !== 'HEAD')
    return [405, { status: 'Only GET and HEAD are allowed' }];
  if (path === '/metrics') return [200, await monitor.metrics()];
  if (path !== '/livez' && path !== '/readyz' && path !== '/healthz') {
    return [404, { status: 'The paths are /metrics, /livez, /readyz and /healthz' }];
  }
  const { live, ready, status } = await monitor.health();
  return [(path === '/livez' ? live : ready) ? 200 : 503, { status }];
}

function send(response: ServerResponse, [status, body]: Reply): void {
  const isText = typeof body === 'string';
  response.writeHead(status, {
    'Content-Type': isText ? PROMETHEUS_TYPE : 'application/json',
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    Allow: 'GET, HEAD',
  });
  response.end(isText ? body : JSON.stringify(body));
}

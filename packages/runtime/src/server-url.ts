import type { AddressInfo, Server } from 'node:net';
import { hostAndPort } from '@duly/errors';

/** The URL of an HTTP server that listens on `host`. For "every address", it names `localhost`. */
export function serverUrl(server: Server, host: string): string {
  const reachable = host === '0.0.0.0' || host === '::' ? 'localhost' : host;
  const { port } = server.address() as AddressInfo;
  return `http://${hostAndPort({ host: reachable, port })}`;
}

import { once } from 'node:events';
import { BlockList, isIPv6, type Server } from 'node:net';
import { DulyError, messageOf, show } from '@duly/errors';
import { serverUrl } from '@duly/runtime';
import { type TokenOptions, Tokens } from './access/tokens.ts';

export interface Address {
  /** Default: `127.0.0.1`. Any address beyond loopback needs a token, or `behindProxy`. */
  host?: string;
  /** Default: 3000. With 0, any free port. */
  port?: number;
  /** Set it to true if a proxy controls access, so that no token is needed. Default: false. */
  behindProxy?: boolean;
}

const loopback = new BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

export function isLoopback(host: string): boolean {
  return host === 'localhost' || loopback.check(host, isIPv6(host) ? 'ipv6' : 'ipv4');
}

/** Parses the port from a flag or an environment variable. Empty text counts as not set. */
export function readPort(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw badPort(text);
}

/** Validates the address and fills in defaults. A non-loopback host needs a token or a proxy. */
export function checkAddress(options: Address & TokenOptions) {
  const { host = '127.0.0.1', port = 3000, behindProxy } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65_535) throw badPort(port);
  if (typeof host !== 'string' || host === '') {
    throw new DulyError(
      'INVALID_OPTION',
      `host must be an address such as "127.0.0.1", but is ${show(host)}.`,
    );
  }
  if (!isLoopback(host) && behindProxy !== true && !Tokens.from(options)) {
    throw new DulyError(
      'INVALID_OPTION',
      `The board will not listen on ${show(host)} with no token, since that is not a loopback address. Set DULY_TOKEN (token), or leave out the host (HOST), or pass --behind-proxy (behindProxy: true) if a proxy guards it.`,
    );
  }
  return { host, port };
}

/** Resolves with the server's URL once it listens. */
export async function listen(server: Server, host: string, port: number): Promise<URL> {
  await once(server.listen(port, host), 'listening').catch((error) => {
    if (error.code === 'EADDRINUSE') {
      throw new DulyError(
        'PORT_IN_USE',
        `Port ${port} is taken on ${host}, so the board cannot listen there. Choose another with PORT=${port < 65_535 ? port + 1 : 3000} before the command, or with --port (the port option).`,
      );
    }
    throw new DulyError(
      'INVALID_OPTION',
      `The board cannot listen on ${host}, port ${port} (${messageOf(error)}). Choose another with HOST or PORT.`,
      { cause: error },
    );
  });
  return new URL(serverUrl(server, host));
}

function badPort(port: unknown): DulyError {
  return new DulyError(
    'INVALID_OPTION',
    `The port (PORT) must be a whole number from 0 to 65535, but is ${show(port)}.`,
  );
}

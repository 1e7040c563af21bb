import { createServer } from 'node:http';
import { checkKeys, DulyError, show } from '@duly/errors';
import { openStore } from '@duly/store';
import express from 'express';
import { type BoardOptions, boardApp } from './create-board.ts';
import { refuseForeignHosts } from './guards.ts';
import { type Address, checkAddress, listen } from './listen.ts';

export interface StartBoardOptions extends BoardOptions, Address {
  /**
   * The names that the board answers to, besides loopback. Default: none, but any name with
   * `behindProxy`, since the proxy then decides.
   */
  allowedHosts?: readonly string[];
}

export interface RunningBoard {
  /** Such as `http://127.0.0.1:3000`. */
  url: string;
  /** Closes the server and its connection to Redis. Safe to repeat. */
  stop(): Promise<void>;
}

const OPTIONS = ['redis', 'prefix', 'host', 'port', 'behindProxy', 'allowedHosts'];

/** Serves the board. Rejects, leaving nothing open, if Redis is unreachable or the port is taken. */
export async function startBoard(options: StartBoardOptions = {}): Promise<RunningBoard> {
  const { redis, prefix, behindProxy, allowedHosts } = options ?? {};
  checkKeys('startBoard', options, OPTIONS);
  const { host, port } = checkAddress(options);
  checkHosts(allowedHosts);

  const store = openStore({ redis, prefix });
  // In any other mode Express shows stacks to the visitor.
  const app = express().disable('x-powered-by').set('env', 'production');
  if (allowedHosts || behindProxy !== true) app.use(refuseForeignHosts(allowedHosts ?? []));
  const server = createServer(app.use(boardApp(store)));

  let stopping: Promise<void> | undefined;
  const stop = () => {
    stopping ??= new Promise((resolve) => server.close(resolve).closeAllConnections()).then(() =>
      store.close(),
    );
    return stopping;
  };

  try {
    await store.ping();
    return { url: (await listen(server, host, port)).origin, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function checkHosts(hosts: unknown): void {
  const isName = (name: unknown) => typeof name === 'string' && /^[\w.:[\]-]+$/.test(name);
  if (hosts === undefined || (Array.isArray(hosts) && hosts.every(isName))) return;
  throw new DulyError(
    'INVALID_OPTION',
    `allowedHosts must be a list of names such as "jobs.example.com", but is ${show(hosts)}.`,
  );
}

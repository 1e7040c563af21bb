import { createServer } from 'node:http';
import { checkKeys, DulyError, show } from '@duly/errors';
import { refuseForeignHosts } from './access/guards.ts';
import { Tokens } from './access/tokens.ts';
import { assemble, BOARD_OPTIONS, type BoardOptions } from './create-board.ts';
import { type Address, checkAddress, listen } from './listen.ts';

/** What `startBoard` takes. By default it listens on loopback, at port 3000. */
export interface StartBoardOptions extends BoardOptions, Address {
  /**
   * The names that the board answers to, besides loopback. Default: none, but any name with a
   * token or with `behindProxy`.
   */
  allowedHosts?: readonly string[];
}

/** What `startBoard` gives. */
export interface RunningBoard {
  /** Such as `http://127.0.0.1:3000`. */
  url: string;
  /** Closes the server and its connection to Redis. Safe to repeat. */
  stop(): Promise<void>;
}

const OPTIONS = [...BOARD_OPTIONS, 'host', 'port', 'behindProxy', 'allowedHosts'];

/** Serves the board. Rejects, leaving nothing open, if Redis is unreachable or the port is taken. */
export async function startBoard(options: StartBoardOptions = {}): Promise<RunningBoard> {
  checkKeys('startBoard', options as unknown, OPTIONS);
  const { behindProxy, allowedHosts } = options;
  const tokens = Tokens.from(options);
  const { host, port } = checkAddress(options);
  checkHosts(allowedHosts);

  const anyName = !allowedHosts && (tokens || behindProxy === true);
  const guards = anyName ? [] : [refuseForeignHosts(allowedHosts ?? [])];
  const { app, core, close } = assemble(options, tokens, guards);
  const server = createServer(app);

  let stopping: Promise<void> | undefined;
  const stop = () => {
    stopping ??= new Promise((resolve) => server.close(resolve).closeAllConnections()).then(close);
    return stopping;
  };

  try {
    await core.store.ping();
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

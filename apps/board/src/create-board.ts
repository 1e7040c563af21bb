import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkKeys, DulyError } from '@duly/errors';
import { openStore, type Store } from '@duly/store';
import express, { type ErrorRequestHandler, type Express } from 'express';
import { refuseCrossSiteWrites, securityHeaders } from './guards.ts';
import { queuePages } from './queue-pages.ts';

export type BoardOptions = Pick<Parameters<typeof openStore>[0], 'redis' | 'prefix'>;

/** A request handler, typed without Express so that its users need no `@types/express`. */
export interface Board {
  (request: IncomingMessage, response: ServerResponse, next?: (error?: unknown) => void): void;
  /** Closes the board's connection to Redis. */
  close(): Promise<void>;
}

/**
 * The board, to mount under any path of an Express app: `app.use('/admin/jobs', login, board)`.
 * It has no login of its own, and whoever reaches it can read, retry and remove runs.
 */
export function createBoard(options: BoardOptions = {}): Board {
  checkKeys('createBoard', options, ['redis', 'prefix']);
  const store = openStore(options);
  return Object.assign(boardApp(store), { close: () => store.close() });
}

export function boardApp(store: Store): Express {
  return express()
    .disable('x-powered-by')
    .get('/', (request, response) => response.redirect(`${request.baseUrl}/queues`))
    .get('/healthz', async (_request, response) => {
      const up = await store.ping().then(
        () => true,
        () => false,
      );
      response.status(up ? 200 : 503).set('Cache-Control', 'no-store');
      response.json(up ? { status: 'ok' } : { status: 'Redis cannot be reached' });
    })
    .use('/queues', securityHeaders, refuseCrossSiteWrites, queuePages(store), answerError);
}

/** Express's own handler would show the stack, and print it once for each poll of each page. */
const answerError: ErrorRequestHandler = (error, _request, response, next) => {
  if (error instanceof DulyError) {
    response.status(503).json({ error: error.message, code: error.code });
  } else if (error.status >= 400 && error.status < 500) {
    response.status(error.status).json({ error: error.message });
  } else {
    next(error);
  }
};

import { setMaxListeners } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { checkKeys } from '@duly/errors';
import { checkFunction, optional } from '@duly/job';
import { Core, type ProducerOptions, producerOf } from '@duly/producer';
import express, { type Express, type RequestHandler } from 'express';
import { gate } from './access/gate.ts';
import { refuseCrossSiteWrites, securityHeaders } from './access/guards.ts';
import { type TokenOptions, Tokens } from './access/tokens.ts';
import { applyRole, type VisitorOptions } from './access/visitor.ts';
import { api } from './api/api.ts';
import { serve } from './api/serve.ts';
import { answerFailures } from './failures.ts';
import { jsonBody } from './json-body.ts';
import { type MonitoringOptions, monitoring } from './monitoring.ts';
import { pageData } from './page-data/page-data.ts';
import { pages } from './pages/pages.ts';
import { queuePages } from './queues/queue-pages.ts';

/** What `createBoard` takes. With no token, the board has no login of its own. */
export interface BoardOptions
  extends Omit<ProducerOptions, 'scheduling' | 'monitor'>,
    MonitoringOptions,
    TokenOptions,
    VisitorOptions {}

export const BOARD_OPTIONS = [
  ...['redis', 'prefix', 'timezone', 'rules', 'logger', 'monitor', 'alerts'],
  ...['token', 'readToken', 'readOnly', 'user'],
];

/** A request handler, typed without Express so that its users need no `@types/express`. */
export interface Board {
  (request: IncomingMessage, response: ServerResponse, next?: (error?: unknown) => void): void;
  /** Closes the board's connection to Redis. Safe to repeat. */
  close(): Promise<void>;
}

/**
 * The board, to mount under any path of an Express app: `app.use('/admin/jobs', login, board)`.
 * Unless it has a token, whoever reaches it can read and change everything.
 */
export function createBoard(options: BoardOptions = {}): Board {
  checkKeys('createBoard', options as unknown, BOARD_OPTIONS);
  const { app, close } = assemble(options, Tokens.from(options));
  return Object.assign(app, { close });
}

/** The board's app, and what it reads through. `guards` see each request first. */
export function assemble(
  options: BoardOptions,
  tokens: Tokens | undefined,
  guards: RequestHandler[] = [],
): { app: Express; core: Core; close(): Promise<void> } {
  for (const key of ['readOnly', 'user'] as const) {
    optional(options[key], (value) => checkFunction(value, key));
  }
  const core = new Core(options, process.stdout);
  const producer = producerOf(core);
  const monitored = monitoring(core, options);
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const backing = { core, producer, closed: closing.signal };

  const app = express()
    .disable('x-powered-by')
    .use(securityHeaders(["'self'"]), noStore, ...guards)
    .get('/healthz', health(core))
    .use(refuseCrossSiteWrites, tokens ? gate(tokens) : [], applyRole(options))
    .get('/metrics', monitored.metrics)
    .use('/api', jsonBody, api(backing))
    .use('/page-data', jsonBody, serve(pageData(core), backing))
    // Bull Board writes its styles into its pages.
    .use('/queues', securityHeaders(["'self'", "'unsafe-inline'"]), queuePages(backing))
    .use(pages({ prefix: core.store.prefix, timezone: core.timezone }))
    .use(answerFailures(core.logger));
  return {
    app,
    core,
    async close() {
      closing.abort();
      await monitored.stop();
      return producer.close();
    },
  };
}

const noStore: RequestHandler = (request, response, next) => {
  if (!request.path.startsWith('/queues/static/')) response.set('Cache-Control', 'no-store');
  next();
};

function health({ store }: Core): RequestHandler {
  return async (_request, response) => {
    const up = await store.ping().then(
      () => true,
      () => false,
    );
    response.status(up ? 200 : 503).json({ status: up ? 'ok' : 'Redis cannot be reached' });
  };
}

import { createBullBoard } from '@bull-board/api';
import type { AppViewRoute } from '@bull-board/api/typings/app';
import { ExpressAdapter } from '@bull-board/express';
import { type Request, type RequestHandler, type Response, Router } from 'express';
import { isWrite } from '../access/guards.ts';
import { visitorOf } from '../access/visitor.ts';
import type { Reader } from '../api/route.ts';
import { cached } from '../cached.ts';
import { jsonBody } from '../json-body.ts';
import { LOGO } from '../pages/html.ts';
import { originOf, recordChange } from '../record-change.ts';
import { type Listing, readListing } from './listing.ts';
import { QueueAdapter } from './queue-adapter.ts';
import { queueChange } from './queue-change.ts';

/** Bull Board over every queue, with its buttons only for those who may use them. */
export function queuePages(reader: Reader): Router {
  const listing = cached(10_000, () => readListing(reader));
  const boards = {
    write: bullBoard(reader, listing, false),
    read: bullBoard(reader, listing, true),
  };

  const noteChanges: RequestHandler = (request, response, next) => {
    if (request.path === '/job-schedulers') listing.drop();
    if (!isWrite(request)) return next();
    const [{ path }, origin] = [request, originOf(request)];
    // Bull Board has made its change when it ends the answer, whether the client is there or not.
    response.once('prefinish', () => {
      if (response.statusCode >= 400) return;
      listing.drop();
      recordChange(reader.core, { ...queueChange(path), origin });
    });
    next();
  };

  return Router()
    .use('/api', jsonBody, noteChanges)
    .use((request, response, next) => boards[visitorOf(request).role](request, response, next));
}

function bullBoard(reader: Reader, readListing: () => Promise<Listing>, readOnly: boolean): Router {
  const serverAdapter = new SelfContainedAdapter();
  const uiConfig = {
    boardTitle: 'Duly',
    boardLogo: { path: LOGO, width: 28, height: 28 },
    favIcon: { default: LOGO, alternative: LOGO },
    hideDocsLink: true,
    sortQueues: true,
    miscLinks: [
      { text: 'Overview', url: '../' },
      { text: 'Schedules', url: '../schedules' },
      { text: 'Runs', url: '../runs' },
    ],
  };
  const { replaceQueues } = createBullBoard({ queues: [], serverAdapter, options: { uiConfig } });

  // Asking on each request finds new queues with no timer, and costs nothing while nobody looks.
  return Router()
    .use('/api', async (_request, _response, next) => {
      const [known, listing] = await Promise.all([reader.core.store.queues.names(), readListing()]);
      const names = [...new Set([...known, ...listing.byQueue.keys()])];
      replaceQueues(names.map((name) => new QueueAdapter(reader, name, listing, readOnly)));
      next();
    })
    .use(serverAdapter.getRouter());
}

const FOREIGN_LINK = /<link [^>]*href="https?:[^>]*>/g;

// Bull Board keeps `miscLinks` in a menu, where few would look.
const WAY_BACK = `<a href="../" style="position:fixed;z-index:100;left:0.9rem;bottom:2.6rem;padding:0.4rem 0.8rem;border:1px solid var(--input);border-radius:6px;font-size:0.85rem;text-decoration:none;color:var(--primary);background:var(--card)">← Overview and schedules</a>`;

/** Takes the base path from each request, and leaves out the template's fonts from another host. */
class SelfContainedAdapter extends ExpressAdapter {
  override setEntryRoute({ route, handler }: AppViewRoute): this {
    this.app.disable('x-powered-by');
    this.app.get(route, (request: Request, response: Response, next) => {
      const { name, params } = handler({ basePath: request.baseUrl, uiConfig: this.uiConfig });
      response.render(name, params, (error, html) => {
        if (error) next(error);
        else response.send(html.replace(FOREIGN_LINK, '').replace('</body>', `${WAY_BACK}</body>`));
      });
    });
    return this;
  }
}

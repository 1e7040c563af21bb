import { createBullBoard } from '@bull-board/api';
import { BullMQAdapter } from '@bull-board/api/bullMQAdapter';
import type { AppViewRoute, QueueJobJson } from '@bull-board/api/typings/app';
import { ExpressAdapter } from '@bull-board/express';
import type { Store } from '@duly/store';
import { type Request, type Response, Router } from 'express';

/** Bull Board over every queue of the store. */
export function queuePages(store: Store): Router {
  const serverAdapter = new SelfContainedAdapter();
  const { replaceQueues } = createBullBoard({
    queues: [],
    serverAdapter,
    options: { uiConfig: { boardTitle: 'Duly', hideDocsLink: true, sortQueues: true } },
  });

  function adapt(name: string): BullMQAdapter {
    const adapter = new BullMQAdapter(store.queues.open(name), { displayName: name });
    adapter.setFormatter('name', runTitle);
    return adapter;
  }

  // Asking on each request finds new queues with no timer, and costs nothing while nobody looks.
  return Router()
    .use('/api', async (_request, _response, next) => {
      replaceQueues((await store.queues.names()).map(adapt));
      next();
    })
    .use(serverAdapter.getRouter());
}

function runTitle({ name, data }: QueueJobJson): string {
  const scheduleId = data?.scheduleId;
  return typeof scheduleId === 'string' ? `${name} (schedule ${scheduleId})` : name;
}

const FOREIGN_LINK = /<link [^>]*href="https?:[^>]*>/g;

/** Takes the base path from each request, and leaves out the template's fonts from another host. */
class SelfContainedAdapter extends ExpressAdapter {
  override setEntryRoute({ route, handler }: AppViewRoute): this {
    this.app.disable('x-powered-by');
    this.app.get(route, (request: Request, response: Response, next) => {
      const { name, params } = handler({ basePath: request.baseUrl, uiConfig: this.uiConfig });
      response.render(name, params, (error, html) => {
        if (error) next(error);
        else response.send(html.replace(FOREIGN_LINK, ''));
      });
    });
    return this;
  }
}

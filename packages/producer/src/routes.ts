import { batched, type Route, type Store } from '@duly/store';

const FRESH_MS = 1000;
const MAX_KNOWN = 10_000;

/** Where workers have said that their jobs' runs go. It is asked only for jobs given by name. */
export class Routes {
  readonly #known = new Map<string, { route: Route; at: number }>();
  readonly #read: (job: string) => Promise<Route | undefined>;

  constructor(store: Store) {
    this.#read = batched((jobs) => store.queues.routes(jobs));
  }

  /** The route as it was last loaded. */
  known(job: string): Route | undefined {
    return this.#known.get(job)?.route;
  }

  async load(job: string): Promise<Route | undefined> {
    const known = this.#known.get(job);
    // That a job has no route is not kept: its first worker may have started a moment ago.
    if (known && performance.now() - known.at < FRESH_MS) return known.route;
    const route = await this.#read(job);
    if (this.#known.size >= MAX_KNOWN) this.#known.clear();
    if (route) this.#known.set(job, { route, at: performance.now() });
    return route;
  }
}

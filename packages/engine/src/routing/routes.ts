import { batched } from '@duly/runtime';
import type { Route, Snapshot } from '@duly/scheduling';
import type { Store } from '@duly/store';

const ROUTE_TTL_MS = 1000;
/** A missing route is cached only briefly, since the job's first worker may be starting. */
const NO_ROUTE_TTL_MS = 20;
const MAX_CACHED = 10_000;
/** Long enough that a route is never evicted between `load` and its use. */
const EVICT_AFTER_MS = 60_000;

/**
 * Caches each job's route: the queue and priority that workers register for it when they start.
 * Routes are needed for jobs that are given by name, without their definition.
 */
export class Routes {
  readonly #cache = new Map<string, { route: Route | undefined; at: number }>();
  readonly #read: (job: string) => Promise<Route | undefined>;

  constructor(store: Store) {
    this.#read = batched((jobs) => store.routes.get(jobs));
  }

  /** Returns the cached route, without reading Redis. Call `load` first. */
  cached(job: string): Route | undefined {
    return this.#cache.get(job)?.route;
  }

  /** Refreshes the cached routes of these jobs. */
  async load(jobs: string[]): Promise<void> {
    const stale = [...new Set(jobs)].filter((job) => !this.#isFresh(job, 0));
    const routes = await Promise.all(stale.map(this.#read));
    const at = performance.now();
    if (this.#cache.size >= MAX_CACHED) this.#evictOld(at);
    for (const [index, job] of stale.entries()) this.#cache.set(job, { route: routes[index], at });
  }

  /** Loads the routes that a mutation of the schedule may need. Returns no promise if cached. */
  loadFor({ definition, state }: Snapshot): Promise<unknown> | undefined {
    if ((!definition || definition.queue !== undefined) && !state?.backlog) return undefined;
    const definitions = [definition, ...(state?.backlog ?? []).map((entry) => entry.definition)];
    const jobs = definitions
      .flatMap((each) => (each && each.queue === undefined ? [each.job] : []))
      .filter((job) => !this.#isFresh(job, NO_ROUTE_TTL_MS));
    return jobs.length === 0 ? undefined : this.load(jobs);
  }

  #evictOld(now: number): void {
    for (const [job, { at }] of this.#cache) if (now - at > EVICT_AFTER_MS) this.#cache.delete(job);
  }

  #isFresh(job: string, noRouteTtl: number): boolean {
    const entry = this.#cache.get(job);
    if (!entry) return false;
    return performance.now() - entry.at < (entry.route ? ROUTE_TTL_MS : noRouteTtl);
  }
}

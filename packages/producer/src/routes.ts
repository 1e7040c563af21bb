import { batched, type Route, type Snapshot, type Store } from '@duly/store';

const FRESH_MS = 1000;
/** That a job has no route is hardly kept: its first worker may have started a moment ago. */
const NONE_FRESH_MS = 20;
const MAX_KNOWN = 10_000;
/** Long enough that no route goes between its loading and its use. */
const FORGET_MS = 60_000;

/** Where workers have said that their jobs' runs go. It is asked only for jobs given by name. */
export class Routes {
  readonly #known = new Map<string, { route: Route | undefined; at: number }>();
  readonly #read: (job: string) => Promise<Route | undefined>;

  constructor(store: Store) {
    this.#read = batched((jobs) => store.queues.routes(jobs));
  }

  /** The route as it was last loaded. */
  known(job: string): Route | undefined {
    return this.#known.get(job)?.route;
  }

  /** Makes `known` up to date for these jobs. */
  async load(jobs: string[]): Promise<void> {
    const stale = [...new Set(jobs)].filter((job) => !this.#isFresh(job, 0));
    const routes = await Promise.all(stale.map(this.#read));
    const at = performance.now();
    if (this.#known.size >= MAX_KNOWN) this.#forgetOld(at);
    for (const [index, job] of stale.entries()) this.#known.set(job, { route: routes[index], at });
  }

  /** Loads the routes that a decision about the schedule may need. Nothing if they are at hand. */
  loadFor({ definition, state }: Snapshot): Promise<unknown> | undefined {
    if ((!definition || definition.queue !== undefined) && !state?.owed) return undefined;
    const jobs = [definition, ...(state?.owed?.map((owed) => owed.definition) ?? [])].flatMap(
      (one) =>
        one && one.queue === undefined && !this.#isFresh(one.job, NONE_FRESH_MS) ? [one.job] : [],
    );
    return jobs.length === 0 ? undefined : this.load(jobs);
  }

  #forgetOld(now: number): void {
    for (const [job, { at }] of this.#known) if (now - at > FORGET_MS) this.#known.delete(job);
  }

  #isFresh(job: string, noneFor: number): boolean {
    const known = this.#known.get(job);
    return known !== undefined && performance.now() - known.at < (known.route ? FRESH_MS : noneFor);
  }
}

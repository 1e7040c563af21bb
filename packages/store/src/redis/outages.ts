import type { DulyError } from '@duly/errors';
import type { Logger } from '@duly/job';

/** A full Redis still answers reads, and so do the live nodes of a cluster that has lost one. */
const CALM_MS = 5000;

const logged = new WeakSet<object>();

/** The connection has logged this error's cause, so whoever catches it need not. */
export function isLoggedOutage(error: unknown): boolean {
  return logged.has(error as object);
}

/** Logs once that Redis is away or refuses, and once that it is back. */
export class Outages {
  /** Until Redis has answered once, only callers hear of its faults. */
  everAnswered = false;
  readonly #logger: Logger;
  readonly #fields: { redis: string };
  readonly #calmAfterAway: number;
  readonly #said = new Set<string>();
  #overAt = 0;

  constructor(logger: Logger, address: string, isCluster: boolean) {
    this.#logger = logger;
    this.#fields = { redis: address };
    this.#calmAfterAway = isCluster ? CALM_MS : 0;
  }

  away(cause: string): void {
    if (!this.#isNews('away', this.#calmAfterAway)) return;
    const message = 'Redis cannot be reached. Work resumes by itself when it is back.';
    this.#logger.warn({ ...this.#fields, cause }, message);
  }

  refused(error: DulyError, kind: string): void {
    if (this.everAnswered) logged.add(error);
    if (this.#isNews(kind, CALM_MS)) this.#logger.error(this.#fields, error.message);
  }

  /** True if this answer ends an outage. */
  answered(): boolean {
    this.everAnswered = true;
    if (this.#said.size === 0 || performance.now() < this.#overAt) return false;
    this.#said.clear();
    this.#logger.info(this.#fields, 'Redis is back.');
    return true;
  }

  #isNews(kind: string, calm: number): boolean {
    if (!this.everAnswered) return false;
    this.#overAt = Math.max(this.#overAt, performance.now() + calm);
    if (this.#said.has(kind)) return false;
    this.#said.add(kind);
    return true;
  }
}

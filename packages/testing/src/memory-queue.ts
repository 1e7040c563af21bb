import type { NewRun, PlacedRun, Returned, StoredError } from '@duly/store';

/** What BullMQ does for a simulation: it holds runs, and gives out the next that is due. */
export class MemoryQueue {
  /** Every run, in the order of adding. */
  readonly runs = new Map<string, PlacedRun>();
  /** When each run that is neither running nor ended may be taken. */
  readonly #due = new Map<PlacedRun, number>();
  readonly #keys = new Map<string, { run: PlacedRun; until: number | undefined }>();

  /** Gives the run's id, or that of an earlier run which stands in for it. */
  add({ runId, job, queue, data, priority, now, notBefore, unique }: NewRun): string {
    if (this.runs.has(runId)) return runId;
    const key = unique && JSON.stringify([queue, job, unique.key]);
    const earlier = key === undefined ? undefined : this.#keys.get(key);
    if (earlier && (earlier.until === undefined ? !earlier.run.finishedAt : earlier.until > now)) {
      if (!unique?.replace) return earlier.run.runId;
      this.remove(earlier.run.runId);
    }
    const run: PlacedRun = {
      ...{ runId, job, queue, data, priority, notBefore, enqueuedAt: now, place: 'delayed' },
      ...{ attemptsMade: 0, deliveries: 0, stalls: 0, pass: runId, sortKey: runId, errors: [] },
      ...{ startedAt: undefined, finishedAt: undefined, progress: undefined, returned: undefined },
    };
    if (key !== undefined) this.#keys.set(key, { run, until: unique?.ttl && now + unique.ttl });
    this.runs.set(runId, run);
    this.#due.set(run, notBefore);
    return runId;
  }

  /** When the next run may be taken. */
  get nextAt(): number {
    let soonest = Infinity;
    for (const at of this.#due.values()) soonest = Math.min(soonest, at);
    return soonest;
  }

  take(now: number): PlacedRun | undefined {
    let best: [PlacedRun, number] | undefined;
    for (const entry of this.#due) {
      const [{ priority }, at] = entry;
      if (at <= now && (!best || (priority - best[0].priority || best[1] - at) > 0)) best = entry;
    }
    if (!best) return undefined;
    const [run] = best;
    this.#due.delete(run);
    return Object.assign(run, { place: 'active', startedAt: now, deliveries: run.deliveries + 1 });
  }

  delay(run: PlacedRun, until: number): void {
    run.place = 'delayed';
    this.#due.set(run, until);
  }

  promote(runId: string, now: number): void {
    const run = this.runs.get(runId);
    if (run && this.#due.has(run)) this.#due.set(run, now);
  }

  /** Does nothing while the run is under way. */
  remove(runId: string): void {
    const run = this.runs.get(runId);
    if (run && this.#due.delete(run)) this.runs.delete(runId);
  }

  complete(run: PlacedRun, returned: Returned, now: number): void {
    Object.assign(run, { place: 'completed', returned, finishedAt: now });
    run.attemptsMade++;
  }

  /** With a `wait`, the run is tried again after it. */
  fail(run: PlacedRun, error: StoredError, wait: number | undefined, now: number): void {
    run.errors.push(error);
    run.attemptsMade++;
    if (wait === undefined) Object.assign(run, { place: 'failed', finishedAt: now });
    else this.delay(run, now + wait);
  }
}

import { type MissedSlot, reasons, type Snapshot } from '@duly/scheduling';
import { reservationIdOf, type Store, type WorkerReport } from '@duly/store';
import { queuePaused, whyLimited, whyThrottled, whyUnserved } from '../runs/wait-reasons.ts';

interface QueueFacts {
  workers: WorkerReport[];
  isPaused: boolean;
  throttled: string | undefined;
}

const CACHE_MS = 100;
// A missing ticker is given as the cause if a slot has been unaccounted for longer than
// UNWATCHED_MS, and the check of its run (`checkAt`) is overdue by more than CHECK_TOLERANCE_MS.
const UNWATCHED_MS = 5000;
const CHECK_TOLERANCE_MS = 1000;
const NO_TICKER = 'No ticker checked the schedule in time.';

/** Finds out why a slot did not start, at the moment when it is recorded as missed. */
export class MissCauses {
  readonly #queues = new Map<string, { facts: Promise<QueueFacts>; at: number }>();

  constructor(private readonly store: Store) {}

  async find({ state, now }: Snapshot, { job, queue: route, dueAt }: MissedSlot): Promise<string> {
    const run = state?.pendingRuns?.find(({ trigger, reopens }) => trigger === 'slot' && !reopens);
    const queue = run?.queue ?? route;
    const { workers, isPaused, throttled } = await this.#factsOf(queue);
    if (isPaused) return queuePaused(queue, 'past');
    // A worker that has started since then can only be catching up.
    const earlier = workers.filter(({ startedAt }) => startedAt <= dueAt);
    const unserved = whyUnserved(earlier, job, queue, 'past');
    if (unserved) return unserved;
    if (!run) return NO_TICKER;
    // A pending run has had no attempt, and nearly always no stall.
    const limit = await whyLimited(this.store, reservationIdOf(run.runId, 0, 0));
    const suspended = limit ?? (await this.store.runs.get(run))?.suspendedBecause;
    const wasUnwatched =
      (state?.next ?? now) < now - UNWATCHED_MS && run.checkAt < now - CHECK_TOLERANCE_MS;
    return suspended ?? throttled ?? (wasUnwatched ? NO_TICKER : reasons.workersBusy);
  }

  /** Many schedules miss their slots together, so they share the reads. */
  #factsOf(queue: string): Promise<QueueFacts> {
    const { store } = this;
    const at = performance.now();
    const cached = this.#queues.get(queue);
    if (cached && at - cached.at < CACHE_MS) return cached.facts;
    const reads = [
      store.workers.list(),
      store.queues.isPaused(queue),
      whyThrottled(store, queue),
    ] as const;
    const facts = Promise.all(reads).then(([workers, isPaused, throttled]) => ({
      workers,
      isPaused,
      throttled,
    }));
    this.#queues.set(queue, { facts, at });
    return facts;
  }
}

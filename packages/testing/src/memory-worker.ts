import { DulyError } from '@duly/errors';
import { parseInput, type RunFacts } from '@duly/job';
import { decide } from '@duly/producer';
import {
  type Abort,
  aboutRun,
  attemptEvent,
  Context,
  endEvent,
  factsOf,
  failForGood,
  invoke,
  type Judgement,
  judge,
  type LoadedJob,
  type Settled,
  type Start,
  type Surroundings,
  timedOut,
} from '@duly/runner';
import type { PlacedRun } from '@duly/store';
import type { MemoryLedger } from './memory-ledger.ts';
import type { MemoryQueue } from './memory-queue.ts';

export const WORKER_ID = 'simulation';

export interface WorkerPorts {
  jobs: Map<string, LoadedJob>;
  concurrency: number;
  durationOf(run: RunFacts): number;
  random(): number;
  around(run: PlacedRun): Surroundings;
}

interface Attempt {
  loaded: LoadedJob;
  end: Settled | Abort;
  endsAt: number;
}

/** Does a simulation's runs. A handler is called at its start, and its outcome counts at its end. */
export class MemoryWorker {
  readonly #attempts = new Map<PlacedRun, Attempt>();

  constructor(
    private readonly queue: MemoryQueue,
    private readonly ledger: MemoryLedger,
    private readonly ports: WorkerPorts,
  ) {}

  /** When it next has something to do. */
  get nextAt(): number {
    const ends = [...this.#attempts.values()].map(({ endsAt }) => endsAt);
    return Math.min(...ends, ends.length < this.ports.concurrency ? this.queue.nextAt : Infinity);
  }

  /** Ends the attempts whose time is up, and then starts at most one. */
  async step(now: number): Promise<void> {
    await this.#endDue(now);
    const run = this.#attempts.size < this.ports.concurrency ? this.queue.take(now) : undefined;
    if (run) await this.#start(run, now);
  }

  cancel(runId: string, reason: string, now: number): void {
    const attempt = this.#attempts.get(this.queue.runs.get(runId) as PlacedRun);
    const end = { kind: 'cancel', error: new DulyError('RUN_CANCELLED', reason) };
    if (attempt) Object.assign(attempt, { end, endsAt: now });
  }

  async interruptAll(now: number): Promise<void> {
    const error = new DulyError('RUN_INTERRUPTED', 'Its worker stopped before it had ended.');
    for (const attempt of this.#attempts.values()) {
      Object.assign(attempt, { end: { kind: 'shutdown', error }, endsAt: now });
    }
    await this.#endDue(now);
  }

  async #endDue(now: number): Promise<void> {
    for (const [run, { loaded, end, endsAt }] of this.#attempts) {
      if (endsAt > now) continue;
      this.#attempts.delete(run);
      await this.#finish(
        run,
        loaded,
        judge(loaded.policy, run.attemptsMade + 1, end, this.ports.random),
      );
    }
  }

  async #start(run: PlacedRun, now: number): Promise<void> {
    const loaded = this.ports.jobs.get(run.job);
    if (!loaded) return this.queue.delay(run, Infinity);
    const start =
      run.data.scheduleId === undefined
        ? this.#beginOneOff(run, now)
        : this.#beginScheduled(run, run.data.scheduleId, now);
    if (!start) return;
    let input: unknown;
    try {
      input = await parseInput(loaded.job, structuredClone(run.data.input));
    } catch (error) {
      return this.#finish(run, loaded, failForGood(error));
    }

    const around = this.ports.around(run);
    const { timeout = Infinity } = loaded.policy;
    const duration = this.ports.durationOf(factsOf(run));
    around.emit(attemptEvent('started', run, now, { lateness: now - run.data.dueAt }));
    const ctx = new Context(run, start.schedule, around);
    const settled = await invoke(
      loaded.middleware,
      (...args) => loaded.job.run(...args),
      input,
      ctx,
    );
    const end = duration > timeout ? timedOut(timeout) : settled;
    this.#attempts.set(run, { loaded, end, endsAt: now + Math.min(duration, timeout) });
  }

  #beginOneOff(run: PlacedRun, now: number): Pick<Start, 'schedule'> | undefined {
    const { dueAt, startWithin = Infinity } = run.data;
    if (run.deliveries > 1 || now <= Math.max(dueAt, run.enqueuedAt) + startWithin) return {};
    const reason = decide.reasons.late(startWithin);
    this.queue.complete(run, { status: 'missed', reason, attempts: 0 }, now);
    this.ports.around(run).emit({ type: 'missed', ...aboutRun(run, now), reason });
    return undefined;
  }

  #beginScheduled(run: PlacedRun, id: string, now: number): Pick<Start, 'schedule'> | undefined {
    const { queue, ledger } = this;
    const { value: verdict, draft } = ledger.change(id, (open) =>
      decide.begin(open, { run, worker: WORKER_ID }),
    );
    if (verdict.kind === 'go') {
      const { begun, definition } = verdict;
      run.data.dueAt = begun.dueAt;
      const isSlot = begun.trigger === 'slot' || begun.trigger === 'backfill';
      return { schedule: { definition, createdAt: draft.state.createdAt, isSlot } };
    }
    if (verdict.kind === 'early') queue.delay(run, verdict.until);
    else if (verdict.kind === 'blocked') {
      queue.delay(run, Infinity);
      ledger.change(id, (open) => decide.park(open, run.runId));
    } else {
      const { status, reason = '', attempts = 0 } = ledger.outcomeOf(id, run.runId) ?? {};
      if (status === 'cancelled') queue.complete(run, { status, reason, attempts }, now);
      else queue.runs.delete(run.runId);
    }
    return undefined;
  }

  async #finish(run: PlacedRun, { policy }: LoadedJob, judgement: Judgement): Promise<void> {
    const { runId, deliveries: delivery, data, attemptsMade } = run;
    const around = this.ports.around(run);
    const now = around.now();
    const counted =
      data.scheduleId === undefined
        ? judgement
        : this.ledger.change(data.scheduleId, (draft) =>
            decide.endAttempt(draft, { runId, delivery, ...judgement }),
          ).value;
    const end = (counted.status === judgement.status ? judgement : counted) as Judgement;
    around.emit(endEvent(run, now, end, now - (run.startedAt ?? now)));
    const failed = {
      ...factsOf(run),
      status: 'failed',
      input: data.input,
      shared: around.shared,
    } as const;
    if (end.status === 'succeeded') this.queue.complete(run, { result: end.result }, now);
    else if (end.status === 'cancelled')
      this.queue.complete(run, { ...end, attempts: attemptsMade + 1 }, now);
    else if (end.status === 'failed') this.queue.fail(run, end.error, undefined, now);
    else if (end.interrupted) this.queue.delay(run, now);
    else this.queue.fail(run, end.error, end.wait, now);
    if (end.status === 'failed') await policy.onError?.(end.thrown, failed);
  }
}

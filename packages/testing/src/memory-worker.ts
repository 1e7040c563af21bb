import { requestedHold } from '@duly/job';
import {
  type AttemptOutcome,
  aboutRun,
  type BatchCall,
  Batcher,
  constraintsOf,
  decideOutcome,
  factsOf,
  failPermanently,
  HeldRun,
  heldRunsOf,
  type LoadedJob,
  mayHaveStarted,
  NO_PLACE_FOR_BATCH,
  pausesOf,
  type RunInput,
  readInput,
  WorkerCapacity,
} from '@duly/runner';
import { type QueuedRun, reasons } from '@duly/scheduling';
import type { Constraint, Delivery } from '@duly/store';
import { type AttemptOptions, MemoryAttempts, type StartedRun } from './memory-attempts.ts';
import type { MemoryLimits } from './memory-limits.ts';
import { MemoryOrder } from './memory-order.ts';
import type { MemoryQueue } from './memory-queue.ts';
import type { MemoryRecorder } from './memory-recorder.ts';
import type { SimulatedClock } from './simulated-clock.ts';

interface WorkerOptions extends AttemptOptions {
  jobs: Map<string, LoadedJob>;
  concurrency: number;
  haltOnError: boolean;
  random(): number;
  groupConstraintsOf(run: QueuedRun): Constraint[];
}

/** A run that the worker has taken from its queue. */
interface TakenRun {
  run: QueuedRun;
  held: HeldRun;
  loaded: LoadedJob;
  /** Undefined if the input is invalid, in which case `failure` says why. */
  input?: RunInput;
  failure?: unknown;
  skipReason?: string;
  /** Stands for the place that the run's batch has in the worker. */
  batch?: BatchCall | undefined;
}

/** The simulation's worker. It takes a run through the same stages as `processRun` in the runner. */
export class MemoryWorker {
  readonly attempts: MemoryAttempts;
  readonly #order: MemoryOrder;
  readonly #capacity: WorkerCapacity;
  readonly #batcher: Batcher;
  readonly #taken = new Map<QueuedRun, TakenRun>();
  /** The runs that the batcher has let go, with a batch or without. */
  #collected: TakenRun[] = [];
  /** The critical run that waits for the other runs to end. */
  #critical: TakenRun | undefined;

  constructor(
    private readonly clock: SimulatedClock,
    private readonly queue: MemoryQueue,
    private readonly limits: MemoryLimits,
    private readonly recorder: MemoryRecorder,
    private readonly options: WorkerOptions,
  ) {
    this.attempts = new MemoryAttempts(options);
    this.#order = new MemoryOrder(queue, options.jobs);
    this.#capacity = new WorkerCapacity(options.concurrency);
    this.#batcher = new Batcher(this.#capacity, (ms, end) => clock.at(clock.now() + ms, end));
    queue.onLeave((run) => this.#taken.has(run) || limits.limiter.release(run, false));
  }

  /** When `step` next has work to do. */
  get nextAt(): number {
    if (this.#collected.length > 0 || this.#nextQueue) return -Infinity;
    return Math.min(this.attempts.nextAt, this.clock.nextAt, this.#criticalAt);
  }

  /** Ends the attempts and waits whose time is up, and then makes at most one call of a handler. */
  async step(): Promise<void> {
    await this.#endAttempts();
    this.clock.fireTimers();
    // A group's deadline may have cancelled some.
    await this.#endAttempts();
    if (await this.attempts.resumeBatch()) return;
    if (this.#criticalAt <= this.clock.now()) await this.#startCritical();
    else if (this.#collected.length > 0) await this.#startCollected();
    else await this.#takeNext();
    await batcherCaughtUp();
  }

  cancel(run: QueuedRun, reason: string): void {
    const taken = this.#taken.get(run);
    if (taken) taken.held.cancel(reason);
    else if (run.data.scheduleId === undefined)
      this.recorder.endUnstarted(run, 'cancelled', reason);
    else if (this.recorder.isWithdrawn(run)) this.recorder.acknowledge(run);
  }

  async interruptAll(): Promise<void> {
    for (const { held } of this.#taken.values()) held.interrupt();
    await this.#endAttempts();
    if (this.#critical) await this.#startCritical();
    while (this.#collected.length > 0) await this.#startCollected();
  }

  get #nextQueue() {
    const { limits } = this;
    if (this.#capacity.free <= 0) return undefined;
    return this.queue.nextQueue((name) => !limits.isPaused(name) && !limits.whyThrottled(name));
  }

  /** When the critical run's wait ends. The one place in use may be its own. */
  get #criticalAt(): number {
    if (!this.#critical) return Infinity;
    const { run, held } = this.#critical;
    return held.abort || this.#capacity.inUse === 1 ? -Infinity : startDeadlineOf(run) + 1;
  }

  async #takeNext(): Promise<void> {
    await this.#order.assignKeys();
    const run = this.#nextQueue?.take();
    if (!run || this.#order.holdsBack(run)) return;
    this.queue.activate(run);
    const loaded = this.options.jobs.get(run.job);
    // As on Redis, a run of an unknown job keeps waiting.
    if (!loaded) return this.queue.suspend(run, Infinity);
    if (this.clock.now() > startDeadlineOf(run))
      return this.recorder.endUnstarted(
        run,
        'missed',
        reasons.late(run.data.startWithin as number),
      );

    this.#capacity.take(1);
    const held = new HeldRun({ run } as unknown as Delivery, this.#capacity);
    const taken: TakenRun = { run, held, loaded };
    this.#taken.set(run, taken);
    try {
      taken.input = await readInput(loaded, structuredClone(run));
      run.tenant = taken.input.tenant;
    } catch (error) {
      taken.failure = error;
    }
    await (this.recorder.isWithdrawn(run) ? this.#start([taken]) : this.#admit(taken));
  }

  async #admit(taken: TakenRun): Promise<void> {
    const { run, held, loaded, input } = taken;
    const { limits, options } = this;
    const tenant = run.tenant === undefined ? undefined : limits.tenant(run.tenant);
    const result = limits.limiter.admit(run, [
      ...options.groupConstraintsOf(run),
      ...(input
        ? constraintsOf(loaded, run, input, limits, tenant)
        : pausesOf(run, limits, tenant)),
    ]);
    const { kind, batch } = loaded.policy;
    if (result.verdict === 'wait') {
      const about = aboutRun(run, this.clock.now());
      options.servicesFor(run).emit({ type: 'held', ...about, reason: result.reason });
      this.#taken.delete(run);
      held.releasePlace();
      // A run that gave up permits to ask again may be first in line for them, and have them already.
      const isWaiting = limits.limiter.awaitedBy(run) !== undefined;
      this.queue.suspend(run, isWaiting ? startDeadlineOf(run) + 1 : this.clock.now());
    } else if (result.verdict !== 'go') {
      taken.skipReason = result.reason;
      await this.#start([taken]);
    } else if (input && kind === 'critical') {
      this.#critical = taken;
      this.#capacity.setBlocked('ownCriticalRun', true);
    } else if (input && batch) {
      this.#batcher.collect(held, batch, input.batchKey, result.isLast).then((call) => {
        taken.batch = call;
        this.#collected.push(taken);
      });
    } else await this.#start([taken]);
  }

  async #startCritical(): Promise<void> {
    const taken = this.#critical as TakenRun;
    this.#critical = undefined;
    const isLate = this.clock.now() > startDeadlineOf(taken.run);
    await (isLate ? this.#giveBack(taken) : this.#start([taken]));
  }

  async #startCollected(): Promise<void> {
    const { batch } = this.#collected[0] as TakenRun;
    const members = this.#collected.filter((taken) => taken.batch === batch);
    this.#collected = this.#collected.filter((taken) => taken.batch !== batch);
    if (batch) return this.#start(members);
    for (const taken of members)
      await (taken.held.abort ? this.#start([taken]) : this.#giveBack(taken, NO_PLACE_FOR_BATCH));
  }

  /** Starts those of the admitted runs that still may start. */
  async #start(admitted: TakenRun[]): Promise<void> {
    const started: StartedRun[] = [];
    for (const taken of admitted) {
      const { run, held, input } = taken;
      const isPaused = this.limits.pausedJobs.includes(run.job) && !this.recorder.isWithdrawn(run);
      if (held.abort?.kind === 'cancel') {
        this.#release(taken, false);
        this.cancel(run, held.abort.error.message);
      } else if (held.abort || isPaused) this.#giveBack(taken);
      else {
        const start = this.recorder.begin(run, taken.skipReason);
        if (!start) this.#release(taken, false);
        else if (input) started.push({ ...taken, input: input.input, schedule: start.schedule });
        else await this.#finish(taken, failPermanently(taken.failure), 0);
      }
    }
    await this.attempts.start(started);
  }

  async #endAttempts(): Promise<void> {
    for (const { run, end, duration } of this.attempts.takeEnded()) {
      const taken = this.#taken.get(run) as TakenRun;
      const hold = 'thrown' in end ? requestedHold(end.thrown) : undefined;
      if (hold)
        await this.limits.placeHold(heldRunsOf(run, taken.input as RunInput, hold.scope), hold);
      const { policy } = taken.loaded;
      const outcome = decideOutcome(policy, run.attemptsMade + 1, end, this.options.random);
      await this.#finish(taken, outcome, duration);
    }
    await batcherCaughtUp();
  }

  async #finish(taken: TakenRun, outcome: AttemptOutcome, duration: number): Promise<void> {
    const { run, loaded } = taken;
    const end = this.recorder.end(run, outcome, duration);
    this.#release(taken, true);
    if (end.status !== 'failed') return;
    const { shared } = this.options.servicesFor(run);
    const failedRun = { ...factsOf(run), input: run.data.input, shared };
    try {
      await loaded.policy.onError?.(end.thrown, { ...failedRun, status: 'failed' });
    } catch (thrown) {
      if (loaded.policy.haltOnError ?? this.options.haltOnError) throw thrown;
    }
  }

  #giveBack(taken: TakenRun, reason?: string): void {
    this.#release(taken, false);
    this.queue.suspend(taken.run, this.clock.now(), reason);
  }

  #release({ run, held, loaded, input, batch }: TakenRun, hasStarted: boolean): void {
    this.#taken.delete(run);
    this.limits.limiter.release(run, hasStarted);
    held.releasePlace();
    batch?.stopWaitingFor(held);
    if (input && loaded.policy.kind === 'critical')
      this.#capacity.setBlocked('ownCriticalRun', false);
  }
}

/** The last instant at which `startWithin` lets a one-off run start. */
function startDeadlineOf(run: QueuedRun): number {
  const { scheduleId, dueAt, startWithin = Infinity } = run.data;
  if (scheduleId !== undefined || mayHaveStarted(run)) return Infinity;
  return Math.max(dueAt, run.enqueuedAt) + startWithin;
}

/** The batcher frees a place in one microtask, and hands the next batch over in another. Awaiting this outlasts both. */
async function batcherCaughtUp(): Promise<void> {
  await Promise.resolve();
}

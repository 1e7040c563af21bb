import { hostname } from 'node:os';
import { DulyError } from '@duly/errors';
import { type Declaration, Loop, redeclare, retire } from '@duly/producer';
import type { Pulse, WorkerReport } from '@duly/store';
import type { Runtime } from '../runtime.ts';

/** Loops that only signs wake sleep this long. */
const DORMANT_MS = 3_600_000;

/** What the worker says of itself, and what it does about what it hears back. */
export class Presence {
  #epoch: string | undefined;
  #pulse: Pulse | undefined;
  /** The epoch in which its schedules were last set. */
  #declaredIn: string | undefined;
  /** How often Redis has not known this worker, and how many of those times it has made good. */
  #forgotten = 0;
  #offered = 0;
  #loops: Record<'beat' | 'chores' | 'gates', Loop> | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly queues: string[],
    private readonly declaration: Declaration | undefined,
    private readonly startedAt: number,
    private readonly crash: (error: unknown) => void,
  ) {}

  /** Enters the register, so that the others count this worker in from now on. */
  async join(): Promise<void> {
    const { core, permits, barrier, lifecycle } = this.runtime;
    await this.#beat();
    this.#declaredIn = this.#epoch;
    await this.#offer(true);
    const loops = {
      beat: new Loop('The heartbeat', core.logger, () => this.#beatOrCrash()),
      chores: new Loop('Tidying up after other workers', core.logger, () => this.#doChores()),
      gates: new Loop('Waking runs that wait for limits', core.logger, async () => {
        await core.store.gates.tend();
        return DORMANT_MS;
      }),
    };
    this.#loops = loops;
    core.store.gates.onTimer = (at) => loops.gates.wake(at - core.store.clock.now());
    lifecycle.onChange = () => loops.beat.wake();
    permits.onGive = () => barrier.quietFor !== undefined && loops.beat.wake();
  }

  wake(): void {
    this.#loops?.beat.wake();
  }

  async stop(): Promise<void> {
    await Promise.all(Object.values(this.#loops ?? {}).map((loop) => loop.stop()));
  }

  /** Frees at once what the others would free when its lease had run out. */
  async leave(): Promise<void> {
    if (this.#epoch === undefined) return;
    const { core, id } = this.runtime;
    await core.store.workers.endLease(id);
    await core.store.gates.dismiss(id);
    if (this.#pulse?.retiring || this.declaration?.source) await retire(core);
  }

  async #beatOrCrash(): Promise<number> {
    try {
      await this.#beat();
    } catch (error) {
      if (!(error instanceof DulyError) || error.code !== 'NEWER_FORMAT') throw error;
      this.crash(error);
    }
    return this.runtime.settings.lockMs / 4;
  }

  async #beat(): Promise<void> {
    const { runtime } = this;
    const { core, settings, barrier, locks } = runtime;
    const pulse = await core.store.workers.beat(this.#report(), settings.lockMs, this.#pulse);
    if (!pulse.known) {
      this.#forgotten++;
      locks.forfeitShares();
    }
    this.#epoch = pulse.epoch;
    const wasQuietFor = barrier.quietFor;
    this.#pulse = pulse;
    runtime.limits = pulse.limits;
    barrier.see(pulse.barrier);
    for (const { runId, reason } of pulse.cancels) locks.cancel(runId, reason);
    if (barrier.quietFor !== undefined && barrier.quietFor !== wasQuietFor) this.wake();
    if (pulse.gated) this.#loops?.gates.wake();
    this.#loops?.chores.wake();
  }

  /** These can take long, so they are apart from the heartbeat. */
  async #doChores(): Promise<number> {
    const { core, barrier, lifecycle } = this.runtime;
    const { dead = [], retiring } = this.#pulse ?? {};
    // Redis can lose its data again during either step, which is then taken once more.
    const epoch = this.#epoch;
    if (this.#offered < this.#forgotten) await this.#offer(false);
    if (epoch !== this.#declaredIn) {
      if (this.declaration) await redeclare(core, this.declaration);
      this.#declaredIn = epoch;
      core.logger.error(
        { schedules: this.declaration?.schedules.length ?? 0 },
        'Redis has lost its data, or the latest of it. Runs, history, and schedules that no worker declares may be gone. This worker has put back those that it declares.',
      );
    }
    for (const id of dead.splice(0)) {
      if (!(await core.store.gates.dismiss(id))) continue;
      core.logger.warn({ worker: id }, 'A worker has died or is cut off. Its runs go to others.');
    }
    await barrier.tidy();
    if (retiring && lifecycle.state !== 'starting') await retire(core);
    return DORMANT_MS;
  }

  async #offer(overrule: boolean): Promise<void> {
    const { id, core, settings } = this.runtime;
    const forgotten = this.#forgotten;
    const routes = new Map(
      [...settings.jobs].map(([name, { policy }]) => [
        name,
        { queue: policy.queue, priority: policy.priority },
      ]),
    );
    const declares = this.declaration?.schedules.map((schedule) => schedule.id) ?? [];
    const rules = Object.keys(core.rules ?? {});
    await core.store.workers.offer({ id, routes, queues: this.queues, rules, declares }, overrule);
    this.#offered = forgotten;
  }

  #report(): WorkerReport {
    const { id, core, settings, lifecycle, locks, barrier } = this.runtime;
    const { state } = lifecycle;
    return {
      id,
      host: hostname(),
      pid: process.pid,
      startedAt: this.startedAt,
      beatAt: core.store.clock.now(),
      state: state === 'starting' ? 'running' : state === 'stopped' ? 'stopping' : state,
      jobs: [...settings.jobs.keys()],
      queues: this.queues,
      concurrency: settings.concurrency,
      running: locks.count,
      ticker: settings.ticker && core.scheduling,
      skew: core.store.clock.skew(),
      quietFor: barrier.quietFor,
    };
  }
}

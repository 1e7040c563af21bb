import { hostname } from 'node:os';
import { applyJobLimits, redeclareSchedules, retireUndeclared } from '@duly/engine';
import { DulyError } from '@duly/errors';
import { Loop } from '@duly/runtime';
import type { HeartbeatReply, WorkerReport } from '@duly/store';
import type { WorkerParts } from '../worker-parts.ts';
import { DORMANT_MS, type FleetMember, FleetWatcher } from './fleet-watcher.ts';

/**
 * Sends the worker's report to Redis four times per `lockDuration`, which renews the worker's
 * lease, and acts on the reply. The reply carries the current limits, cancellations, the exclusive
 * lock and the ids of dead workers. Its epoch changes when Redis has lost data.
 */
export class Heartbeat {
  #reply: HeartbeatReply | undefined;
  /** The epoch in which this worker last set its declared schedules. */
  #declaredInEpoch: string | undefined;
  /** How many heartbeats found that Redis did not know this worker. */
  #timesForgotten = 0;
  /** The value of `#timesForgotten` at the last registration. If it is lower, another is needed. */
  #timesRecovered = 0;
  #hasAppliedJobLimits = false;
  #loops: Record<'beat' | 'maintenance' | 'limiter', Loop> | undefined;
  readonly #watcher: FleetWatcher;

  constructor(
    private readonly parts: WorkerParts,
    private readonly member: FleetMember,
    private readonly crash: (error: unknown) => void,
  ) {
    this.#watcher = new FleetWatcher(parts, member);
  }

  /** Adds the worker to the worker registry, and starts the background loops. */
  async join(): Promise<void> {
    const { engine, capacity, exclusiveLock, lifecycle } = this.parts;
    await this.#beat();
    this.#declaredInEpoch = this.#reply?.epoch;
    await this.#register(true);
    await this.#watcher.start();
    const loops = {
      beat: new Loop('The heartbeat', engine.logger, () => this.#beatOrCrash()),
      maintenance: new Loop('Fleet maintenance', engine.logger, () => this.#maintain()),
      limiter: new Loop('Waking runs that wait for limits', engine.logger, async () => {
        await engine.store.limiter.processTimers();
        return DORMANT_MS;
      }),
    };
    this.#loops = loops;
    engine.store.limiter.onTimer = (at) => loops.limiter.wake(at - engine.store.clock.now());
    lifecycle.onChange = () => loops.beat.wake();
    // A critical run may be waiting for this worker to report that it has drained.
    capacity.onFree(() => exclusiveLock.drainedFor !== undefined && loops.beat.wake());
  }

  wake(): void {
    this.#loops?.beat.wake();
  }

  async stop(): Promise<void> {
    const loops = [...Object.values(this.#loops ?? {}), this.#watcher];
    await Promise.all(loops.map((loop) => loop.stop()));
  }

  /** Releases the worker's lease and permits now, so that the others need not wait for expiry. */
  async leave(): Promise<void> {
    if (!this.#reply) return;
    const { engine, id, settings } = this.parts;
    // Nobody will find this worker dead, so a run that it still has locked would wait out the grace.
    for (const queue of settings.graceMs ? this.member.queues : []) {
      await engine.store.runs.expireLocks(queue, id);
    }
    await engine.store.workers.endLease(id);
    await engine.store.limiter.removeWorker(id);
    if (this.#reply.retiring || this.member.declaration?.source) await retireUndeclared(engine);
  }

  async #beatOrCrash(): Promise<number> {
    try {
      await this.#beat();
    } catch (error) {
      if (!(error instanceof DulyError) || error.code !== 'NEWER_FORMAT') throw error;
      this.crash(error);
    }
    return (this.#reply?.shortestLockMs ?? this.parts.settings.lockMs) / 4;
  }

  async #beat(): Promise<void> {
    const { engine, settings, exclusiveLock, locks } = this.parts;
    const { workers } = engine.store;
    const reply = await workers.sendHeartbeat(this.#report(), settings, this.#reply);
    if (!reply.wasRegistered) {
      this.#timesForgotten++;
      locks.forfeitPermits();
    }
    const wasDrainedFor = exclusiveLock.drainedFor;
    this.#reply = reply;
    this.parts.limits.replace(reply.limits);
    exclusiveLock.observe(reply.exclusiveLock);
    for (const { runId, reason } of reply.cancels) locks.cancel(runId, reason);
    const { drainedFor } = exclusiveLock;
    if (drainedFor !== undefined && drainedFor !== wasDrainedFor) this.wake();
    if (reply.hasLimiterWork) this.#loops?.limiter.wake();
    this.#loops?.maintenance.wake();
  }

  /** Does the work that a heartbeat reply calls for. It can be slow, so it has its own loop. */
  async #maintain(): Promise<number> {
    const { engine, exclusiveLock, lifecycle, settings } = this.parts;
    const { declaration } = this.member;
    const { dead = [], retiring } = this.#reply ?? {};
    // The epoch is read first. If Redis loses its data again during these steps, they are repeated.
    const epoch = this.#reply?.epoch;
    const hasRejoined = this.#timesRecovered < this.#timesForgotten;
    if (hasRejoined) await this.#register(false);
    if (epoch !== this.#declaredInEpoch) {
      if (declaration) await redeclareSchedules(engine, declaration);
      // The limiter may have lost the reservations through which it would resume these runs.
      for (const queue of this.member.queues) await engine.store.runs.resumeSuspended(queue);
      this.#declaredInEpoch = epoch;
      engine.logger.error(
        { schedules: declaration?.schedules.length ?? 0 },
        'Redis has lost its data, or its most recent writes. Runs, history, and schedules that no worker declares may be gone. This worker has restored the schedules that it declares.',
      );
    }
    if (hasRejoined) this.#watcher.noteRejoin();
    for (const id of dead.splice(0)) {
      // The locks go first, because a worker that has been removed is not found dead again.
      const report = await engine.store.workers.readDead(id);
      for (const queue of report?.graceMs ? report.queues : []) {
        await engine.store.runs.expireLocks(queue, id, report?.deadAt); // safeguard: expire-locks
      }
      if (!(await engine.store.limiter.removeWorker(id))) continue;
      engine.logger.warn(
        { worker: id },
        'A worker has died or lost Redis, so others take its runs.',
      );
    }
    await exclusiveLock.releaseIfOrphaned();
    await this.parts.limits.removeExpiredHoldFlags();
    if (!this.#hasAppliedJobLimits) {
      const jobs = [...settings.jobs].map(([name, { policy }]) => [name, policy.limits] as const);
      await applyJobLimits(engine, new Map(jobs));
      this.#hasAppliedJobLimits = true;
    }
    if (retiring && lifecycle.state !== 'starting') await retireUndeclared(engine);
    return DORMANT_MS;
  }

  async #register(overwriteRoutes: boolean): Promise<void> {
    const { engine } = this.parts;
    const { id, queues, routes, declaration } = this.member;
    const timesForgotten = this.#timesForgotten;
    const declares = declaration?.schedules.map((schedule) => schedule.id) ?? [];
    const rules = Object.keys(engine.rules ?? {});
    await Promise.all([
      engine.store.routes.set(routes, overwriteRoutes),
      engine.store.workers.register({ id, queues, rules, declares }),
    ]);
    this.#timesRecovered = timesForgotten;
  }

  #report(): WorkerReport {
    const { id, engine, settings, lifecycle, locks, exclusiveLock } = this.parts;
    const { state, abandoned } = lifecycle;
    const [oldest] = abandoned;
    const locked = locks.held.filter(({ run }) => !abandoned.has(run));
    const expected = [...settings.jobs].flatMap(([name, { policy }]) =>
      policy.expectedDuration
        ? [[name, policy.expectedDuration + (policy.batch?.window ?? 0)]]
        : [],
    );
    return {
      id,
      host: hostname(),
      pid: process.pid,
      version: settings.version,
      startedAt: this.member.startedAt,
      beatAt: engine.store.clock.now(),
      state: state === 'starting' ? 'running' : state === 'stopped' ? 'stopping' : state,
      jobs: [...settings.jobs.keys()],
      queues: this.member.queues,
      concurrency: settings.concurrency,
      running: locked.length + abandoned.size,
      abandoned: oldest && { count: abandoned.size, job: oldest.job, runId: oldest.runId },
      ordered: Object.keys(settings.orderScopes).length > 0 ? settings.orderScopes : undefined,
      expectedDurations: expected.length > 0 ? Object.fromEntries(expected) : undefined,
      ticker: settings.ticker && engine.scheduling,
      declares: this.member.declaration && true,
      source: this.member.declaration?.source,
      graceMs: settings.graceMs || undefined,
      skew: engine.store.clock.skew(),
      quietFor: exclusiveLock.drainedFor,
    };
  }
}

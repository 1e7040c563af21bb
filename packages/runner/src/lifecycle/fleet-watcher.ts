import {
  Coverage,
  type Declaration,
  isNewer,
  RESTART_GRACE_MS,
  repairRoutes,
  rerouteAbandonedQueues,
  takeOverSchedules,
} from '@duly/engine';
import { Loop } from '@duly/runtime';
import type { Route } from '@duly/scheduling';
import { type Departures, WATCH_INTERVAL_MS, type WorkerReport } from '@duly/store';
import type { WorkerParts } from '../worker-parts.ts';

/** The interval of a loop that has nothing to do until it is woken. */
export const DORMANT_MS = 3_600_000;
/** Lets a takeover that was in progress at this worker's start finish before this one begins. */
const AFTER_START_MS = 3000;

export interface FleetMember extends Pick<WorkerReport, 'id' | 'startedAt' | 'queues'> {
  routes: Map<string, Route>;
  declaration: Declaration | undefined;
}

/**
 * Repairs what a worker leaves behind when it stops or dies and does not come back within the
 * restart grace period, as after a rolled-back deploy. This worker then sets its own declared
 * schedules and job routes again, and reroutes the runs that no remaining worker can take.
 */
export class FleetWatcher {
  readonly #parts: WorkerParts;
  readonly #member: FleetMember;
  #loops: Record<'watch' | 'schedules' | 'runs', Loop> | undefined;
  /** Since when at least one worker has been watching without a break. */
  #watchedSince = Infinity;
  /** True if Redis picked this worker for the next rerouting, which one worker does for all. */
  #hasTurn = false;
  /** For each departed worker, when to take over its schedules, or `null` once that is done. */
  readonly #takeOverAt = new Map<string, number | null>();
  /** True if this worker was presumed dead, so that others may have taken over its schedules. */
  #wasPresumedDead = false;

  constructor(parts: WorkerParts, member: FleetMember) {
    this.#parts = parts;
    this.#member = member;
  }

  /** Call this before the worker changes anything, so that even an immediate exit is noticed. */
  async start(): Promise<void> {
    const { logger } = this.#parts.engine;
    await this.#watch();
    this.#loops = {
      watch: new Loop('Watching for workers that leave', logger, () => this.#watch()),
      schedules: new Loop('Taking over schedules', logger, () => this.#takeOverSchedules()),
      runs: new Loop('Rerouting runs', logger, () => this.#rerouteRuns()),
    };
  }

  /** Call this when the worker has registered again after it was presumed dead. */
  noteRejoin(): void {
    this.#wasPresumedDead = true;
    this.#loops?.schedules.wake();
  }

  async stop(): Promise<void> {
    await Promise.all(Object.values(this.#loops ?? {}).map((loop) => loop.stop()));
  }

  async #watch(): Promise<number> {
    const { engine, id } = this.#parts;
    const departures = await engine.store.workers.departures(id);
    this.#watchedSince = departures.watchedSince ?? departures.now;
    this.#hasTurn ||= departures.hasTurn;
    this.#noteDepartures(departures);
    this.#loops?.schedules.wake();
    this.#loops?.runs.wake();
    return WATCH_INTERVAL_MS;
  }

  #noteDepartures({ departed }: Departures): void {
    const { id, declaration, startedAt } = this.#member;
    const listed = new Set(departed.map(({ report }) => report.id));
    for (const [worker, at] of this.#takeOverAt) {
      if (at === null && !listed.has(worker)) this.#takeOverAt.delete(worker);
    }
    for (const { report, leftAt } of departed) {
      if (!declaration || report.id === id || !this.#mayShareSchedules(report)) continue;
      const at = Math.max(leftAt + RESTART_GRACE_MS, startedAt + AFTER_START_MS);
      if (this.#takeOverAt.get(report.id) !== null) this.#takeOverAt.set(report.id, at);
    }
  }

  async #takeOverSchedules(): Promise<number> {
    const { engine, lifecycle } = this.#parts;
    const { declaration, id } = this.#member;
    if (!declaration || (lifecycle.state !== 'running' && lifecycle.state !== 'halted')) {
      return DORMANT_MS;
    }
    if (this.#wasPresumedDead && (await this.#areNewerWorkersBack())) {
      await takeOverSchedules(engine, declaration, id, { keepEdits: true });
      this.#wasPresumedDead = false;
    }
    const pending = [...this.#takeOverAt].flatMap(([worker, at]) =>
      at === null ? [] : [{ worker, at: Math.max(at, this.#watchedSince + RESTART_GRACE_MS) }],
    );
    const now = engine.store.clock.now();
    const due = pending.filter(({ at }) => at <= now);
    if (due.length === 0) return Math.min(DORMANT_MS, ...pending.map(({ at }) => at - now));
    // After an outage, the other workers need time to come back first.
    const { watchedSince = Infinity } = await engine.store.workers.departures();
    if (watchedSince + RESTART_GRACE_MS > engine.store.clock.now()) return WATCH_INTERVAL_MS;

    const live = new Set((await engine.store.workers.list()).map((worker) => worker.id));
    if (due.some(({ worker }) => !live.has(worker))) {
      await takeOverSchedules(engine, declaration, id, { keepEdits: false });
    }
    for (const { worker } of due) this.#takeOverAt.set(worker, null);
    return 0;
  }

  /**
   * An outage expires every lease, and older workers may reconnect first. They must wait for the
   * newer ones, or they would put back outdated definitions.
   */
  async #areNewerWorkersBack(): Promise<boolean> {
    const { isSettled, live, expected } = await Coverage.read(this.#parts.engine.store);
    const absent = expected.filter((worker) => !live.includes(worker));
    const declarers = absent.filter((other) => this.#mayShareSchedules(other));
    return isSettled && !declarers.some((other) => isNewer(other, this.#member));
  }

  /** Workers of version 0.1 do not report what they declare, so they always count as sharing. */
  #mayShareSchedules({ protocol, declares, source }: WorkerReport): boolean {
    return !protocol || (declares === true && source === this.#member.declaration?.source);
  }

  async #rerouteRuns(): Promise<number> {
    const { engine, lifecycle } = this.#parts;
    const isStopping = () => lifecycle.state === 'stopping';
    if (lifecycle.state !== 'running') return DORMANT_MS;
    await repairRoutes(engine, this.#member, this.#member.routes);
    if (!this.#hasTurn) return DORMANT_MS;
    this.#hasTurn = false;
    await rerouteAbandonedQueues(engine, isStopping); // safeguard: reroute
    return DORMANT_MS;
  }
}

import {
  constraintsUnder,
  type Engine,
  type HeldRuns,
  jobPauseConstraint,
  pausedJobsOf,
  placeHold,
  queuePaused,
  queueScope,
  whyHeld,
} from '@duly/engine';
import type { ParsedTenantSettings, RequestedHold } from '@duly/job';
import { holdsOf, jobsOf, queuesOf, tenantsOf } from '@duly/producer';
import type { LimitsInForce } from '@duly/runner';
import type { QueuedRun } from '@duly/scheduling';
import { NO_SETTINGS, type StoredLimits, type StoredTenant } from '@duly/store';
import { MemoryLimiter } from './memory-limiter.ts';
import type { SimulatedClock } from './simulated-clock.ts';
import type { Simulation } from './simulation-types.ts';

type SomeOf<T> = {
  [K in keyof T]?: T[K] extends (...args: never) => unknown ? T[K] : SomeOf<T[K]>;
};

/**
 * Holds what Redis would about limits, tenants, pauses and holds. The producer's own functions change
 * it, so a simulation checks and applies each setting as a producer does.
 */
export class MemoryLimits implements LimitsInForce {
  readonly current: StoredLimits = {};
  readonly holdFlags: `hold:${string}`[] = [];
  readonly limiter: MemoryLimiter;
  /** The defaults have the empty name. */
  readonly #tenants = new Map<string, { own: ParsedTenantSettings; paused: boolean }>();
  readonly #pausedQueues = new Set<string>();
  readonly #holdMessages = new Map<string, string>();
  readonly #engine: Engine;

  constructor(
    private readonly clock: SimulatedClock,
    resume: (run: QueuedRun) => void,
  ) {
    const isPaused = (queue: string) => this.isPaused(queue);
    this.limiter = new MemoryLimiter(clock, { weightOf: this.weightOf, isPaused, resume });
    this.#engine = this.#createEngine() as Engine;
  }

  /** The members of a simulation that change these settings. */
  get controls(): Pick<Simulation, 'queues' | 'tenants' | 'jobs' | 'holds'> {
    const { list: _, ...queues } = queuesOf(this.#engine);
    const { usage: __, ...tenants } = tenantsOf(this.#engine);
    const { pause, resume } = jobsOf(this.#engine);
    return { queues, tenants, jobs: { pause, resume }, holds: holdsOf(this.#engine) };
  }

  get pausedJobs(): string[] {
    return pausedJobsOf(this.current);
  }

  readonly weightOf = (tenant: string): number => this.tenant(tenant).settings.weight;

  tenant(name: string): StoredTenant {
    const { own, paused } = this.#tenants.get(name) ?? NO_SETTINGS;
    const settings = { ...NO_SETTINGS.settings, ...this.#tenants.get('')?.own, ...own };
    return { own, paused, settings, text: '' };
  }

  placeHold(runs: HeldRuns, hold: RequestedHold): Promise<void> {
    return placeHold(this.#engine, runs, hold, this.current);
  }

  isPaused(queue: string): boolean {
    return this.#pausedQueues.has(queue);
  }

  /** Names the queue's own limit, if the worker takes nothing from the queue because it is reached. */
  whyThrottled(queue: string): string | undefined {
    const scope = queueScope(queue);
    const limits = this.current[scope.name];
    if (limits?.whenFull !== 'wait') return undefined;
    return constraintsUnder(limits, scope, false).find((one) => this.limiter.isUsedUp(one))?.reason;
  }

  whySuspended(run: QueuedRun): string | undefined {
    if (run.state !== 'delayed') return undefined;
    const awaited = this.limiter.awaitedBy(run);
    const hold = awaited && this.#holdOf(awaited.gate);
    return hold ? whyHeld(awaited, hold) : (awaited?.reason ?? run.suspendedBecause);
  }

  whyPaused(job: string, queue: string): string | undefined {
    const { gate, reason } = jobPauseConstraint(job);
    return this.isPaused(queue) ? queuePaused(queue) : this.current[gate] && reason;
  }

  #holdOf(name: string) {
    const [until, message] = [this.limiter.heldUntil(name), this.#holdMessages.get(name)];
    return until === undefined || message === undefined ? undefined : { name, until, message };
  }

  #setLimits(field: string, value: object | undefined): void {
    if (value) Object.assign(this.current, { [field]: value });
    else Reflect.deleteProperty(this.current, field);
  }

  /** The parts of an engine that `controls` and `placeHold` use. There are no workers to notify. */
  #createEngine(): SomeOf<Engine> {
    const { limiter, clock } = this;
    const ignore = async () => {};
    const holds = () => [...this.#holdMessages.keys()].flatMap((name) => this.#holdOf(name) ?? []);
    const store: SomeOf<Engine['store']> = {
      clock,
      freshClock: async () => store.clock as Engine['store']['clock'],
      signals: { send: ignore },
      limits: {
        read: async () => structuredClone(this.current),
        set: async (field, value) => this.#setLimits(field, value),
        async *limitersInUse() {
          yield limiter.names;
        },
      },
      queues: {
        names: async () => [],
        throttle: ignore,
        markLimitsChanged: ignore,
        setPaused: async (name, isPaused) => {
          this.#pausedQueues[isPaused ? 'add' : 'delete'](name);
          if (isPaused) limiter.releaseResumed(name);
        },
      },
      tenants: {
        get: Object.assign(async (name: string) => structuredClone(this.tenant(name)), {
          flush() {},
        }),
        change: async (name, change) => {
          const before = this.tenant(name);
          const { settings = before.own, paused = before.paused } = change;
          // As in Redis, a setting that is undefined must not hide its default.
          const own = JSON.parse(JSON.stringify(settings));
          if (paused || Object.keys(own).length > 0) this.#tenants.set(name, { own, paused });
          else this.#tenants.delete(name);
          return structuredClone(this.tenant(name));
        },
        names: async (after, limit) =>
          [...this.#tenants.keys()]
            .filter((name) => name > after)
            .sort()
            .slice(0, limit),
      },
      holds: {
        async *all() {
          yield holds();
        },
      },
      limiter: {
        configure: async (name, limit) => limiter.configure(name, limit),
        open: async (name) => limiter.open(name),
        endPause: async (name) => {
          this.#setLimits(name, undefined);
          limiter.configure(name, undefined);
        },
        placeHold: async (name, flag, ms, message) => {
          if (!(flag in this.current)) this.holdFlags.push(flag as `hold:${string}`);
          this.#setLimits(flag, { expiresAt: Infinity });
          // A later error can extend a hold, but not shorten it.
          if (clock.now() + ms <= (limiter.heldUntil(name) ?? -Infinity)) return false;
          limiter.hold(name, clock.now() + ms);
          this.#holdMessages.set(name, message);
          return false;
        },
      },
    };
    return { store, newFeatures: { note() {} }, changes: { record: ignore } };
  }
}

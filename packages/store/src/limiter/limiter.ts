import type { ParsedLimits } from '@duly/job';
import type { StoredRun } from '@duly/scheduling';
import type { StoredLimits } from '../coordination/heartbeat.ts';
import type { Connection } from '../redis/connection.ts';
import { Script, type Value } from '../redis/script.ts';
import type { Runs } from '../runs/runs.ts';

const script = new Script<
  { operation: string; operands: Value[] },
  [verdict: string, woken: [reservationId: string, queue: string][], timerAt: number | null]
>('limiter/limiter');

/** A limiter from which a run needs a permit before it may start. The field names are stored. */
export interface Constraint {
  /** The limiter's name. */
  gate: string;
  max: number;
  /** For a rate limit: the permit is released this many milliseconds after the run starts. */
  per?: number;
  /** If the limiter is full, the run is skipped and does not wait. */
  skip?: true;
  /** The run waits until a permit is free, but does not take it. */
  through?: true;
  /** What the run's record says while the limiter is full. */
  reason: string;
}

/** `lapsed` says that the worker has no lease, and may ask again after its next heartbeat. */
export type AdmissionResult =
  { verdict: 'go' } | { verdict: 'lapsed' } | { verdict: 'wait' | 'skip'; reason: string };

/** Enforces limits across all workers. A run that must wait is delayed, and promoted from here. */
export class Limiter {
  /** Called with the time at which `processTimers` is next needed. */
  onTimer: (at: number) => void = () => {};

  constructor(
    private readonly connection: Connection,
    private readonly runs: Runs,
  ) {}

  /** Idempotent. A run that has waited keeps the constraints of its first request. */
  async admit(run: StoredRun, worker: string, needs: Constraint[]): Promise<AdmissionResult> {
    // Waiters are ordered by priority, then by due time, then by arrival, which the script appends.
    const place = String(Math.max(run.data.dueAt, 0)).padStart(15, '0');
    const request = JSON.stringify({ queue: run.queue, needs, rank: String(-run.priority), place });
    const answer = await this.#run('admit', run.reservationId, worker, request);
    if (answer === 'go' || answer === 'lapsed') return { verdict: answer };
    return { verdict: answer.startsWith('skip') ? 'skip' : 'wait', reason: answer.slice(5) };
  }

  /** Call this after delaying a waiting run, because a promotion before that had no effect. */
  async wakeIfGranted(run: StoredRun): Promise<void> {
    const key = this.connection.keys.of('granted');
    const granted = await this.connection.call((client) => client.zscore(key, run.reservationId));
    if (granted !== null) await this.runs.promote(run);
  }

  /**
   * Releases a reservation's permits and removes it from any wait queue, unless another worker has
   * it now. Permits of rate limits are released only if the run is `unstarted`.
   */
  async release(reservationId: string, worker = '', how?: 'unstarted'): Promise<void> {
    await this.#run('release', reservationId, worker, how ?? '');
  }

  /** Unregisters a worker and releases its permits. False if it has a lease or is unknown. */
  async removeWorker(worker: string): Promise<boolean> {
    return (await this.#run('removeWorker', worker)) === 'removed';
  }

  async limits(): Promise<StoredLimits> {
    const key = this.connection.keys.of('limits');
    const stored = Object.entries(await this.connection.call((client) => client.hgetall(key)));
    return Object.fromEntries(stored.map(([scope, limits]) => [scope, JSON.parse(limits)]));
  }

  async setLimits(scope: string, limits: ParsedLimits | undefined): Promise<void> {
    const key = this.connection.keys.of('limits');
    await this.connection.call((client) =>
      limits ? client.hset(key, scope, JSON.stringify(limits)) : client.hdel(key, scope),
    );
  }

  async resize(limiter: string, max: number | undefined): Promise<void> {
    await this.#run('resize', limiter, max ?? Number.MAX_SAFE_INTEGER);
  }

  /** Takes the only permit of a limiter, until `open` is called or the time `until`. */
  async hold(limiter: string, until: number): Promise<void> {
    await this.#run('hold', limiter, until);
  }

  async open(limiter: string): Promise<void> {
    await this.#run('open', limiter);
  }

  async processTimers(): Promise<void> {
    await this.#run('processTimers');
  }

  /** Returns why a reservation is waiting, or `undefined` if it does not exist. */
  async waitReason(reservationId: string): Promise<string | undefined> {
    const key = this.connection.keys.of('passes');
    const text = await this.connection.call((client) => client.hget(key, reservationId));
    if (text === null) return undefined;
    const { needs, held } = JSON.parse(text) as { needs: Constraint[]; held: number };
    return (needs[held] ?? needs.at(-1))?.reason;
  }

  async #run(operation: string, ...operands: Value[]): Promise<string> {
    const [, [verdict, woken, timerAt]] = await this.connection.runScript(script, {
      operation,
      operands,
    });
    if (timerAt !== null) this.onTimer(timerAt);
    // The operation has already succeeded, and `processTimers` repeats a wake-up that fails.
    await Promise.allSettled(woken.map(([id, queue]) => this.#wake(id, queue)));
    return verdict;
  }

  async #wake(reservationId: string, queue: string): Promise<void> {
    const run = await this.runs.get({ queue, runId: reservationId.replace(/^\d+:\d+:/, '') });
    if (run?.reservationId !== reservationId) await this.release(reservationId);
    else if (run.state === 'delayed') await this.runs.promote(run);
  }
}

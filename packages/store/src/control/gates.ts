import type { Connection } from '../redis/connection.ts';
import type { Argument } from '../redis/script.ts';
import type { StoredRun } from '../runs/run-data.ts';
import type { Runs } from '../runs/runs.ts';
import { gateScript } from './gate-script.ts';

/** One share of a gate that a run needs before it may start. */
export interface Need {
  gate: string;
  max: number;
  /** Makes it a rate: the share is given back this long after the start, and not at the end. */
  per?: number;
  /** A run that finds the gate full is skipped. */
  skip?: true;
  /** The run needs the gate to have room, and takes none of it. */
  through?: true;
  /** What the run's record says while the gate is full. */
  reason: string;
}

/** `lapsed` says that the worker has no lease, and may ask again after its next heartbeat. */
export type Admission =
  { verdict: 'go' } | { verdict: 'lapsed' } | { verdict: 'wait' | 'skip'; reason: string };

/** Who may start now, over all workers. A run that must wait is delayed, and woken from here. */
export class Gates {
  /** Is told when `tend` is next needed. */
  onTimer: (at: number) => void = () => {};
  readonly #connection: Connection;
  readonly #runs: Runs;

  constructor(connection: Connection, runs: Runs) {
    this.#connection = connection;
    this.#runs = runs;
  }

  /** Safe to repeat. A run that has waited keeps the needs that it first came with. */
  async admit(run: StoredRun, worker: string, needs: Need[]): Promise<Admission> {
    // A line is ordered by priority, then by due time, then by arrival, which the script appends.
    const place = String(Math.max(run.data.dueAt, 0)).padStart(15, '0');
    const pass = JSON.stringify({ queue: run.queue, needs, rank: String(-run.priority), place });
    const answer = await this.#step('admit', run.pass, worker, pass);
    if (answer === 'go' || answer === 'lapsed') return { verdict: answer };
    return { verdict: answer.startsWith('skip') ? 'skip' : 'wait', reason: answer.slice(5) };
  }

  /** Called once a waiting run is delayed, because a wake that came before that did nothing. */
  async wakeIfGranted(run: StoredRun): Promise<void> {
    const key = this.#connection.keys.of('granted');
    const granted = await this.#connection.call((client) => client.zscore(key, run.pass));
    if (granted !== null) await this.#runs.promote(run);
  }

  /**
   * Gives back the pass's shares and its place in line, unless another worker has taken it over.
   * Its shares of rates come back only if it was `unstarted`.
   */
  async release(pass: string, worker = '', how?: 'unstarted'): Promise<void> {
    await this.#step('release', pass, worker, how ?? '');
  }

  /** Gives back all that a worker holds, and strikes it off the register. False if it has a lease. */
  async dismiss(worker: string): Promise<boolean> {
    return (await this.#step('dismiss', worker)) === 'dismissed';
  }

  async resize(gate: string, max: number | undefined): Promise<void> {
    await this.#step('resize', gate, max ?? Number.MAX_SAFE_INTEGER);
  }

  /** Fills a gate of one, until `open` or the time. */
  async hold(gate: string, until: number): Promise<void> {
    await this.#step('hold', gate, until);
  }

  async open(gate: string): Promise<void> {
    await this.#step('open', gate);
  }

  async tend(): Promise<void> {
    await this.#step('tend');
  }

  /** Whether the run is held back at a gate, and why. */
  async reasonToWait(pass: string): Promise<string | undefined> {
    const key = this.#connection.keys.of('passes');
    const text = await this.#connection.call((client) => client.hget(key, pass));
    if (text === null) return undefined;
    const { needs, held } = JSON.parse(text) as { needs: Need[]; held: number };
    return (needs[held] ?? needs.at(-1))?.reason;
  }

  async #step(...args: Argument[]): Promise<string> {
    const [, [verdict, woken, timerAt]] = await gateScript(this.#connection, args);
    if (timerAt !== null) this.onTimer(timerAt);
    const wakes: Promise<void>[] = [];
    for (let at = 0; at < woken.length; at += 2) {
      wakes.push(this.#wake(woken[at] as string, woken[at + 1] as string));
    }
    // The step is done whatever comes of these, and `tend` repeats one that fails.
    await Promise.allSettled(wakes);
    return verdict;
  }

  async #wake(pass: string, queue: string): Promise<void> {
    const run = await this.#runs.get({ queue, runId: pass.replace(/^\d+:\d+:/, '') });
    if (run?.pass !== pass) await this.release(pass);
    else if (run.place === 'delayed') await this.#runs.promote(run);
  }
}

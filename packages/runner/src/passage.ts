import type { Need } from '@duly/store';
import { aboutRun } from './announce.ts';
import type { Exit } from './books/books.ts';
import type { HeldRun } from './held-run.ts';
import type { Runtime } from './runtime.ts';

/** A run that waits at a gate is woken when its turn comes. This is only in case that is lost. */
const GATE_WAIT_MS = 10 * 60_000;
const BARRIER_WAIT_MS = 1000;
const LEASE_WAIT_MS = 250;

/** One start's way through its gates, and past the barrier if it is critical. */
export class Passage {
  /** A limit that skips is full, for this reason. */
  refusal: string | undefined;
  /** Redis may have a pass for the run: from this delivery, or from an earlier one that waited. */
  #hasPass: boolean;
  #alone = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly held: HeldRun,
  ) {
    const { deliveries, attemptsMade, stalls } = held.run;
    this.#hasPass = deliveries > attemptsMade + stalls + 1;
  }

  get holdsAny(): boolean {
    return this.#hasPass || this.#alone;
  }

  /** Gives the way to wait if the run may not start now. It waits until `deadline` at most. */
  async enter(needs: Need[], deadline = Infinity): Promise<Exit | undefined> {
    const { core, id, persist } = this.runtime;
    const { gates, clock, runs } = core.store;
    const { run } = this.held;
    const admission = await persist(() => gates.admit(run, id, needs));
    if (admission.verdict === 'lapsed') return { kind: 'postpone', ms: LEASE_WAIT_MS };
    this.#hasPass = admission.verdict === 'go';
    this.held.hasShare = this.#hasPass && needs.some(({ per, through }) => !per && !through);
    if (admission.verdict === 'skip') this.refusal = admission.reason;
    if (admission.verdict !== 'wait') return undefined;
    core.events.emit({ type: 'held', ...aboutRun(run, clock.now()), reason: admission.reason });
    return {
      kind: 'postpone',
      ms: Math.min(GATE_WAIT_MS, deadline + 1 - clock.now()),
      after: () => (this.held.abort ? runs.promote(run) : gates.wakeIfGranted(run)),
    };
  }

  /** Waits until nothing else runs under the prefix, or until `deadline`. */
  async beAlone(deadline = Infinity): Promise<Exit | undefined> {
    const { barrier, lifecycle, core } = this.runtime;
    const late = () => core.store.clock.now() > deadline;
    const givenUp = () => this.held.abort !== undefined || lifecycle.state !== 'running';
    this.#alone = await barrier.raise(() => givenUp() || late());
    if (this.#alone || givenUp()) return undefined;
    return { kind: 'postpone', ms: late() ? 1 : BARRIER_WAIT_MS };
  }

  /** Gives back all that the start holds. An `unstarted` one counts for no rate. Safe to repeat. */
  async leave(how?: 'unstarted'): Promise<void> {
    const { core, id, persist, barrier } = this.runtime;
    const [hasPass, alone] = [this.#hasPass, this.#alone];
    this.#hasPass = this.#alone = false;
    if (alone) await barrier.lower();
    if (hasPass) await persist(() => core.store.gates.release(this.held.run.pass, id, how));
  }
}

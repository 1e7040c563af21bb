import { messageOf } from '@duly/errors';
import { isReported, LinkedList, type Logger } from '@duly/runtime';
import type { Effect, OutcomeNotice, Snapshot, WorkingState } from '@duly/scheduling';
import type { Store } from '@duly/store';
import type { Events } from '../events/events.ts';
import { eventOf } from './outcome-event.ts';

interface EffectDependencies {
  store: Store;
  events: Events;
  logger: Logger;
}

/** Records in a schedule's state that these runs are in BullMQ. */
type ConfirmAdded = (known: Snapshot, runIds: string[]) => Promise<unknown>;

/** Carries out what follows a committed change to a schedule: its events, and its calls to BullMQ. */
export class ScheduleEffects {
  readonly #deps: EffectDependencies;
  readonly #confirmAdded: ConfirmAdded;
  readonly #inFlight = new LinkedList<Promise<void>>();

  constructor(deps: EffectDependencies, confirmAdded: ConfirmAdded) {
    this.#deps = deps;
    this.#confirmAdded = confirmAdded;
  }

  /** Emits the events at once. Returns a promise, which never rejects, if BullMQ must be changed. */
  apply(working: WorkingState, before: Snapshot, after: Snapshot): Promise<void> | undefined {
    for (const notice of working.notices) this.#announce(working, notice);
    this.#logIfBroken(working, before);
    if (working.effects.length === 0) return undefined;
    const applying = this.#applyEffects(working.effects, after);
    applying.then(this.#inFlight.add(applying).remove);
    return applying;
  }

  async idle(): Promise<void> {
    await Promise.all(this.#inFlight.toArray());
  }

  #announce(working: WorkingState, notice: OutcomeNotice): void {
    const { events, store } = this.#deps;
    events.emit(eventOf(working, notice));
    const { job, queue, outcome } = notice;
    const { status, runId, dueAt, reason } = outcome;
    if (status !== 'missed') return;
    store.signals.send({ kind: status, job, queue, scheduleId: working.id, runId, dueAt, reason });
  }

  #logIfBroken({ id, state }: WorkingState, before: Snapshot): void {
    if (!state.broken || state.broken === before.state?.broken) return;
    this.#deps.logger.error({ scheduleId: id }, `The schedule is broken. ${state.broken}`);
  }

  /** The state is already committed, so a failure is only logged. A ticker repeats what failed. */
  async #applyEffects(effects: Effect[], known: Snapshot): Promise<void> {
    try {
      await Promise.all(effects.map((effect) => this.#applyEffect(effect)));
      const added = effects.flatMap(({ kind, run }) => (kind === 'add' ? [run.runId] : []));
      if (added.length > 0) await this.#confirmAdded(known, added);
    } catch (error) {
      if (isReported(error)) return;
      const message = `A queue could not be updated, and a ticker will try again: ${messageOf(error)}`;
      this.#deps.logger.warn({ scheduleId: known.id }, message);
    }
  }

  async #applyEffect(effect: Effect): Promise<unknown> {
    const { store } = this.#deps;
    if (effect.kind === 'add') return store.adder.add(effect.run);
    if (effect.kind === 'stop') {
      // The run may be suspended, and a worker must then fetch it to see that it is cancelled.
      const { run, reason } = effect;
      return Promise.all([store.runs.resume(run), store.signals.stopRun(run.runId, reason)]);
    }
    if (effect.kind === 'promote') return store.runs.resume(effect.run);
    const reservationId = await store.runs.remove(effect.run);
    return reservationId && store.limiter.release(reservationId, 'no worker');
  }
}

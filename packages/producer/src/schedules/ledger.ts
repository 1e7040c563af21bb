import { DulyError, messageOf, show } from '@duly/errors';
import type { Snapshot } from '@duly/store';
import type { Core } from '../core.ts';
import type { Draft, Effect, News, Setting } from '../decide/draft.ts';
import { confirm } from '../decide/sweep.ts';
import { afterWrite, type Decision, glance, type Step, transition } from '../decide/transition.ts';
import { isReported } from '../loop.ts';
import { eventOf } from './news.ts';

export type Change<T> = {
  id: string;
  /** The schedule as this process last saw it. If it is still so, that saves a read. */
  known?: Snapshot;
  /** Whether the step's answer means that there is nothing to store. */
  isNoOp?(value: T): boolean;
} & (
  | { step: Step<T> }
  /** For a step that needs more from Redis. The commit fails if the schedule changes meanwhile. */
  | { prepare(snapshot: Snapshot): Step<T> | Promise<Step<T>> }
);

export interface Applied<T> {
  value: T;
  draft: Draft;
  /** The schedule after the change. */
  snapshot: Snapshot;
}

const MAX_ROUNDS = 200;

/** Reads a schedule, decides, commits if it has not changed meanwhile, and tells BullMQ. */
export class Ledger {
  readonly setting: Setting;
  readonly #core: Core;
  readonly #underWay = new Set<Promise<void>>();

  constructor(core: Core) {
    this.#core = core;
    this.setting = {
      rules: core.rules,
      horizon: undefined,
      routeOf: (job) => core.routes.known(job),
    };
  }

  /** For workers and tickers, whose steps are safe to repeat. It does not wait for BullMQ. */
  async change<T>(change: Change<T>): Promise<Applied<T>> {
    const { schedules } = this.#core.store;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const known = round === 0 ? this.#asOfNow(change.known) : undefined;
      const deciding = this.#decide(change, known ?? (await schedules.read(change.id)), !!known);
      const decision = deciding instanceof Promise ? await deciding : deciding;
      if (!decision.changed || (await schedules.commit(decision.write)))
        return this.#carryOut(decision);
    }
    throw conflict(change.id);
  }

  /** For users' calls. Each step is taken once, and BullMQ knows of it when this returns. */
  async call<T>(changes: Change<T>[], atomic = false): Promise<Applied<T>[]> {
    const { schedules } = this.#core.store;
    const applied: Applied<T>[] = new Array(changes.length);
    const decisions: Decision<T>[] = new Array(changes.length);
    const effects: Promise<void>[] = [];
    const decided = (at: number) => decisions[at] as Decision<T>;
    let open = [...changes.keys()];
    let stale = open;
    for (let round = 0; open.length > 0; round++) {
      if (round === MAX_ROUNDS) throw conflict(changes[stale[0] as number]?.id);
      const fresh = await this.#decideAll(
        stale.map((at) => changes[at] as Change<T>),
        round === 0,
      );
      stale.forEach((at, index) => {
        decisions[at] = fresh[index] as Decision<T>;
      });
      const writing = open.filter((at) => decided(at).changed);
      const writes = writing.map((at) => decided(at).write);
      const current = await schedules.commitAll(writes, { atomic, receipt: true });
      stale = writing.filter((_, index) => !current[index]);
      if (atomic && stale.length > 0) continue;
      const again = new Set(stale);
      for (const at of open) if (!again.has(at)) applied[at] = this.#carryOut(decided(at), effects);
      open = stale;
    }
    await Promise.all(effects);
    return applied;
  }

  async callOne<T>(id: string, step: Step<T>): Promise<Applied<T>> {
    return (await this.call([{ id, step }]))[0] as Applied<T>;
  }

  glance(snapshot: Snapshot): Draft {
    return glance(snapshot, this.setting);
  }

  /** Resolves when BullMQ knows of every change so far. */
  async idle(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  #asOfNow(known: Snapshot | undefined): Snapshot | undefined {
    return known && { ...known, now: Math.max(known.now, this.#core.store.clock.now()) };
  }

  async #decideAll<T>(changes: Change<T>[], mayUseKnown: boolean): Promise<Decision<T>[]> {
    const unknown = changes.filter(({ known }) => !mayUseKnown || !known).map(({ id }) => id);
    const read = (await this.#core.store.schedules.readAll(unknown)).values();
    const decisions: Decision<T>[] = [];
    for (const change of changes) {
      const known = mayUseKnown ? this.#asOfNow(change.known) : undefined;
      const deciding = this.#decide(change, known ?? (read.next().value as Snapshot), !!known);
      decisions.push(deciding instanceof Promise ? await deciding : deciding);
    }
    return decisions;
  }

  /** Most decisions need nothing more from Redis, and a promise for each would cost as much again. */
  #decide<T>(
    change: Change<T>,
    snapshot: Snapshot,
    isKnown: boolean,
  ): Decision<T> | Promise<Decision<T>> {
    const take = (step: Step<T>) => {
      const decision = transition(snapshot, this.setting, step);
      if (change.isNoOp?.(decision.value)) decision.changed = false;
      // Only a commit shows that what was known is still so. It also ends a ticker's lease.
      if (isKnown) decision.changed = true;
      return decision;
    };
    const step = 'step' in change ? change.step : change.prepare(snapshot);
    const routes = this.#core.routes.loadFor(snapshot);
    if (!routes && typeof step === 'function') return take(step);
    return Promise.all([step, routes]).then(([ready]) => take(ready));
  }

  #carryOut<T>(
    { value, draft, write, changed }: Decision<T>,
    effects?: Promise<void>[],
  ): Applied<T> {
    const snapshot = changed ? afterWrite(write) : write.before;
    if (changed) {
      for (const news of draft.news) this.#announce(draft, news);
      this.#reportBreak(draft, write.before);
    }
    if (changed && draft.effects.length > 0) {
      const work = this.#tell(draft.effects, snapshot).finally(() => this.#underWay.delete(work));
      this.#underWay.add(work);
      effects?.push(work);
    }
    return { value, draft, snapshot };
  }

  #announce(draft: Draft, news: News): void {
    const { events, store } = this.#core;
    events.emit(eventOf(draft, news));
    const { job, queue, outcome } = news;
    const { status, runId, dueAt, reason } = outcome;
    if (status !== 'missed') return;
    store.signals.send({ kind: status, job, queue, scheduleId: draft.id, runId, dueAt, reason });
  }

  #reportBreak({ id, state }: Draft, before: Snapshot): void {
    if (!state.broken || state.broken === before.state?.broken) return;
    this.#core.logger.error({ scheduleId: id }, `The schedule is broken. ${state.broken}`);
  }

  /** The decision is stored whatever comes of this, and a ticker's sweep repeats what fails. */
  async #tell(effects: Effect[], known: Snapshot): Promise<void> {
    try {
      await Promise.all(effects.map((effect) => this.#perform(effect)));
      const added = effects.flatMap(({ kind, run }) => (kind === 'add' ? [run.runId] : []));
      if (added.length === 0) return;
      await this.change({ id: known.id, known, step: (draft) => confirm(draft, added) });
    } catch (error) {
      if (isReported(error)) return;
      const message = `A queue could not be updated, and a ticker will try again: ${messageOf(error)}`;
      this.#core.logger.warn({ scheduleId: known.id }, message);
    }
  }

  #perform(effect: Effect): Promise<unknown> {
    const { store } = this.#core;
    if (effect.kind === 'add') return store.runs.add(effect.run);
    if (effect.kind === 'stop') return store.stopRun(effect.run.runId, effect.reason);
    return store.runs[effect.kind](effect.run);
  }
}

function conflict(id: string | undefined): DulyError {
  return new DulyError(
    'CONFLICT',
    `Schedule ${show(id)} kept changing while this call tried to change it. Try again, with fewer schedules at once.`,
  );
}

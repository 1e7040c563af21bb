import { DulyError, messageOf, show } from '@duly/errors';
import type { Snapshot, Write } from '@duly/store';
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
  | { prepare(snapshot: Snapshot): Promise<Step<T>> }
);

export interface Applied<T> {
  value: T;
  draft: Draft;
  /** The schedule after the change. */
  snapshot: Snapshot;
}

type Commit = (writes: Write[]) => Promise<boolean[]>;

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
    const [applied] = await this.#apply([change], async (writes) =>
      writes[0] ? [await schedules.commit(writes[0])] : [],
    );
    return applied as Applied<T>;
  }

  /** For users' calls. Each step is taken once, and BullMQ knows of it when this returns. */
  async call<T>(changes: Change<T>[], atomic = false): Promise<Applied<T>[]> {
    const { schedules } = this.#core.store;
    const effects: Promise<void>[] = [];
    const commit: Commit = (writes) => schedules.commitAll(writes, { atomic, receipt: true });
    const applied = await this.#apply(changes, commit, atomic, effects);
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

  async #apply<T>(changes: Change<T>[], commit: Commit, atomic = false, effects?: Promise<void>[]) {
    const applied: Applied<T>[] = [];
    const decisions: (Decision<T> | undefined)[] = [];
    let open = [...changes.keys()];
    for (let round = 0; open.length > 0; round++) {
      if (round === MAX_ROUNDS) throw conflict(changes[open[0] as number]?.id);
      await Promise.all(
        open.map(async (at) => {
          decisions[at] ??= await this.#decide(changes[at] as Change<T>, round === 0);
        }),
      );
      const decided = (at: number) => decisions[at] as Decision<T>;
      const writing = open.filter((at) => decided(at).changed);
      const current = await commit(writing.map((at) => decided(at).write));
      const stale = new Set(writing.filter((_, index) => !current[index]));
      for (const at of stale) decisions[at] = undefined;
      if (atomic && stale.size > 0) continue;
      for (const at of open.filter((index) => !stale.has(index))) {
        applied[at] = this.#carryOut(decided(at), effects);
      }
      open = [...stale];
    }
    return applied;
  }

  async #decide<T>(change: Change<T>, mayUseKnown: boolean): Promise<Decision<T>> {
    const { store, routes } = this.#core;
    const known = mayUseKnown ? change.known : undefined;
    const snapshot = known
      ? { ...known, now: Math.max(known.now, store.clock.now()) }
      : await store.schedules.read(change.id);
    const owed = snapshot.state?.owed?.map(({ definition }) => definition) ?? [];
    for (const definition of [snapshot.definition, ...owed]) {
      if (definition && definition.queue === undefined) await routes.load(definition.job);
    }
    const step = 'step' in change ? change.step : await change.prepare(snapshot);
    const decision = transition(snapshot, this.setting, step);
    if (change.isNoOp?.(decision.value)) decision.changed = false;
    // Only a commit shows that what was known is still so. It also ends a ticker's lease.
    if (known) decision.changed = true;
    return decision;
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

import { DulyError, show } from '@duly/errors';
import type { Logger } from '@duly/runtime';
import type { DecisionContext, MissedSlot, Snapshot, WorkingState } from '@duly/scheduling';
import { confirmEnqueued, type Mutation, projectState, transition } from '@duly/scheduling';
import { afterWrite, encodeUpdate, type Store, type Write } from '@duly/store';
import type { CallRecorder } from '../changes/call-recorder.ts';
import { automaticChange } from '../changes/schedule-change.ts';
import type { Events } from '../events/events.ts';
import type { Routes } from '../routing/routes.ts';
import { ScheduleEffects } from './effects.ts';
import { MissCauses } from './miss-causes.ts';

interface RepositoryDependencies {
  store: Store;
  events: Events;
  routes: Routes;
  logger: Logger;
  rules: DecisionContext['rules'];
}

export type ScheduleChange<T> = {
  id: string;
  /** The schedule as this process last saw it. Passing it saves a read if it is still current. */
  known?: Snapshot;
  /** Whether the mutation's result means that there is nothing to store. */
  isNoOp?(value: T): boolean;
} & (
  | { mutation: Mutation<T> }
  /** Builds a mutation that needs more data from Redis. It is called again after a conflict. */
  | { prepare(snapshot: Snapshot): Mutation<T> | Promise<Mutation<T>> }
);

export interface Applied<T> {
  /** What the mutation returned. */
  value: T;
  working: WorkingState;
  /** The schedule after the change. */
  snapshot: Snapshot;
}

interface Decision<T> {
  value: T;
  working: WorkingState;
  write: Write;
}

type Decisions<T> = Map<ScheduleChange<T>, Decision<T>>;

interface UpdateOptions<T> {
  /** Either all of the changes are committed or none is. */
  atomic?: boolean;
  /** Records the changes in the change log. Such changes also wait for the replicas. */
  recorder?: CallRecorder<T>;
}

const MAX_ROUNDS = 200;

/**
 * The only way to change a schedule. Each change takes four steps:
 *
 * 1. Read a snapshot of the schedule from Redis.
 * 2. Apply the mutation with `transition`, a pure function that returns the new state and its
 *    effects, such as "add this run".
 * 3. Commit the new state if the schedule is unchanged since step 1. Otherwise start again.
 * 4. Emit the events, and apply the effects to BullMQ (see `effects.ts`).
 *
 * The commit also indexes the schedule by when it next needs a ticker (see `ticker.ts`). If the
 * process dies before step 4, a ticker finds the unconfirmed runs and adds them again.
 */
export class ScheduleRepository {
  readonly context: DecisionContext;
  readonly #deps: RepositoryDependencies;
  readonly #missCauses: MissCauses;
  readonly #effects: ScheduleEffects;

  constructor(deps: RepositoryDependencies) {
    this.#deps = deps;
    this.#missCauses = new MissCauses(deps.store);
    this.#effects = new ScheduleEffects(deps, (known, runIds) =>
      this.update({ id: known.id, known, mutation: (working) => confirmEnqueued(working, runIds) }),
    );
    this.context = {
      rules: deps.rules,
      horizon: undefined,
      routeOf: (job) => deps.routes.cached(job),
    };
  }

  /** Commits a worker's or ticker's mutation, which is safe to repeat. Does not wait for BullMQ. */
  async update<T>(change: ScheduleChange<T>): Promise<Applied<T>> {
    const { schedules } = this.#deps.store;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const known = round === 0 ? this.#asOfNow(change.known) : undefined;
      const deciding = this.#decide(change, known ?? (await schedules.read(change.id)), !!known);
      const decision = deciding instanceof Promise ? await deciding : deciding;
      if (!decision.write.changed || (await schedules.commit(decision.write)))
        return this.#afterCommit(decision);
    }
    throw conflict(change.id);
  }

  /** Commits each mutation exactly once, as a user's call requires, and waits for BullMQ. */
  updateManyAndWait<T>(
    changes: ScheduleChange<T>[],
    options: UpdateOptions<T> = {},
  ): Promise<Applied<T>[]> {
    const update = () => this.#updateMany(changes, options);
    // Every change to a schedule itself has a recorder. Changes to its runs have none, and do not wait.
    if (!options.recorder) return update();
    const ids = changes.map(({ id }) => id);
    return this.replicated(ids, update);
  }

  /** Calls `change`, and waits until the replicas have what it wrote and what it read. */
  replicated<T>(ids: string[], change: () => Promise<T>): Promise<T> {
    return this.#deps.store.replicas.confirm({ shared: true }, change, () => ({
      what: `The change to ${ids.length === 1 ? `schedule ${show(ids[0])}` : 'the schedules'}`,
      advice: 'Check the replicas, and then read the schedule or repeat the call.',
    }));
  }

  async #updateMany<T>(
    changes: ScheduleChange<T>[],
    { atomic, recorder }: UpdateOptions<T>,
  ): Promise<Applied<T>[]> {
    const { schedules } = this.#deps.store;
    const applied = new Map<ScheduleChange<T>, Applied<T>>();
    const uncommitted: Decisions<T> = new Map();
    const effects: Promise<void>[] = [];
    for (let round = 0, undecided = changes; undecided.length > 0; round++) {
      if (round === MAX_ROUNDS) throw conflict(undecided[0]?.id);
      await this.#decideAll(undecided, round === 0, uncommitted, recorder);
      const writing = [...uncommitted].filter(([, { write }]) => write.changed);
      const writes = writing.map(([, { write }]) => write);
      const committed = await schedules.commitAll(writes, { atomic, receipt: true, recorder });
      undecided = writing.filter((_, index) => !committed[index]).map(([change]) => change);
      if (atomic && undecided.length > 0) continue;
      recorder?.committed(writes.flatMap(({ logEntry }, at) => (committed[at] && logEntry) || []));
      for (const change of undecided) uncommitted.delete(change);
      for (const [change, decision] of uncommitted) {
        applied.set(change, this.#afterCommit(decision, effects));
      }
      uncommitted.clear();
    }
    await Promise.all(effects);
    return changes.map((change) => applied.get(change) as Applied<T>);
  }

  async updateAndWait<T>(
    id: string,
    mutation: Mutation<T>,
    recorder?: CallRecorder<T>,
  ): Promise<Applied<T>> {
    return (await this.updateManyAndWait([{ id, mutation }], { recorder }))[0] as Applied<T>;
  }

  /** Reads a schedule as it stands now. See `projectState`. */
  async read(id: string): Promise<WorkingState> {
    return this.projectWithCauses(await this.#deps.store.schedules.read(id));
  }

  /** Like `projectState`, but the records of slots that it finds missed also give the cause. */
  async projectWithCauses(snapshot: Snapshot): Promise<WorkingState> {
    const working = this.projectState(snapshot);
    if (!working.unexplainedMiss) return working;
    return projectState(snapshot, await this.#contextFor(snapshot, working.unexplainedMiss));
  }

  /** Advances a snapshot to the present without storing it, so reads are right with no ticker. */
  projectState(snapshot: Snapshot): WorkingState {
    return projectState(snapshot, this.context);
  }

  /** Resolves when the effects of every change so far have been applied to BullMQ. */
  idle(): Promise<void> {
    return this.#effects.idle();
  }

  #asOfNow(known: Snapshot | undefined): Snapshot | undefined {
    return known && { ...known, now: Math.max(known.now, this.#deps.store.clock.now()) };
  }

  async #decideAll<T>(
    changes: ScheduleChange<T>[],
    mayUseKnown: boolean,
    into: Decisions<T>,
    recorder: CallRecorder<T> | undefined,
  ) {
    const unknown = changes.filter(({ known }) => !mayUseKnown || !known).map(({ id }) => id);
    const read = (await this.#deps.store.schedules.readAll(unknown)).values();
    for (const change of changes) {
      const known = mayUseKnown ? this.#asOfNow(change.known) : undefined;
      const deciding = this.#decide(change, known ?? (read.next().value as Snapshot), !!known);
      const decision = deciding instanceof Promise ? await deciding : deciding;
      const { value, working, write } = decision;
      if (recorder && write.changed)
        write.logEntry = recorder.changeOf(write.before, working, value);
      into.set(change, decision);
    }
  }

  /** Returns no promise unless it must read Redis, since a promise doubles a decision's cost. */
  #decide<T>(
    change: ScheduleChange<T>,
    snapshot: Snapshot,
    isKnown: boolean,
  ): Decision<T> | Promise<Decision<T>> {
    const apply = (
      mutation: Mutation<T>,
      context = this.context,
    ): Decision<T> | Promise<Decision<T>> => {
      const { value, working, update } = transition(snapshot, context, mutation);
      if (working.unexplainedMiss) {
        return this.#contextFor(snapshot, working.unexplainedMiss).then((known) =>
          apply(mutation, known),
        );
      }
      const write = encodeUpdate(update);
      if (working.automaticChange) write.logEntry = automaticChange(snapshot, working);
      if (change.isNoOp?.(value)) write.changed = false;
      // Only a commit proves that a cached snapshot is current. It also ends the ticker's lease.
      if (isKnown) write.changed = true;
      return { value, working, write };
    };
    const mutation = 'mutation' in change ? change.mutation : change.prepare(snapshot);
    const routes = this.#deps.routes.loadFor(snapshot);
    if (!routes && typeof mutation === 'function') return apply(mutation);
    return Promise.all([mutation, routes]).then(([ready]) => apply(ready));
  }

  /** Few transitions record a missed slot, so its cause is looked up only for a second try. */
  async #contextFor(snapshot: Snapshot, missed: MissedSlot): Promise<DecisionContext> {
    return { ...this.context, missCause: await this.#missCauses.find(snapshot, missed) };
  }

  #afterCommit<T>({ value, working, write }: Decision<T>, effects?: Promise<void>[]): Applied<T> {
    if (!write.changed) return { value, working, snapshot: write.before };
    const snapshot = afterWrite(write);
    const applying = this.#effects.apply(working, write.before, snapshot);
    if (applying) effects?.push(applying);
    return { value, working, snapshot };
  }
}

function conflict(id: string | undefined): DulyError {
  return new DulyError(
    'CONFLICT',
    `Schedule ${show(id)} kept changing while this call tried to change it. Try again, with fewer schedules at once.`,
  );
}

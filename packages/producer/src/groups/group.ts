import type { CancelOptions, Engine, RunRecord, WaitOptions } from '@duly/engine';
import {
  addReplicated,
  addRuns,
  cancelGroup,
  findRun,
  groupLimiterName,
  hasEnded,
  PAST_DEADLINE,
  planRuns,
  Run,
  readReason,
  readRequest,
  recordOfEntry,
} from '@duly/engine';
import { checkKeys, DulyError, show } from '@duly/errors';
import type { EnqueueOptions, InputAnd, JobRef, ResultOf } from '@duly/job';
import { chunks } from '@duly/runtime';
import { type NewRun, reasons } from '@duly/scheduling';
import type { Member, RunOutcome, StoredGroup } from '@duly/store';

/** A run joins its group before BullMQ has it, so it counts as removed only after this long. */
const ADD_WITHIN_MS = 5000;
/** A worker records a run's outcome in its group first, and in BullMQ within this time. */
const STORE_WITHIN_MS = 5000;
const ADD_OPTIONS = ['id', 'delay', 'at', 'timezone', 'priority', 'queue', 'tenant', 'startWithin'];
export const GROUP_CANCELLED = 'Its group was cancelled.';

/** A group and its runs, as they were when read. */
export interface GroupRecord {
  /** The group's id. */
  id: string;
  /**
   * `open` until every run has ended. Then `failed` if any run failed or was missed, `cancelled` if
   * any was cancelled, and otherwise `succeeded`.
   */
  status: 'open' | 'succeeded' | 'failed' | 'cancelled';
  /** Why the whole group was cancelled: by a call, by `cancelOnError` or by its deadline. */
  reason?: string;
  /** The runs, by due time. Each has its `result` for as long as the worker's `keep` allows. */
  runs: RunRecord[];
}

/**
 * A set of runs that you can wait for, hold or cancel together. A group is kept for 30 days after
 * its last run.
 */
export class Group {
  /** The group's id. Any process can open the group with `producer.group(id)`. */
  readonly id: string;
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine, id: string) {
    this.id = id;
    this.#engine = engine;
  }

  /**
   * Enqueues a run in the group. A run that is added to a cancelled group is cancelled too. With an
   * `id`, the call is safe to repeat for as long as the group is kept.
   */
  async add<J extends JobRef>(
    job: J,
    ...[input, options]: InputAnd<J, Omit<EnqueueOptions, 'deduplicate' | 'debounce'>>
  ): Promise<Run<ResultOf<J>>> {
    const request = await readMemberRequest(job, input, options);
    const [planned] = (await planRuns(this.#engine, [request], { groupId: this.id })) as [NewRun];
    const { runId, queue, data, now } = planned;
    const earlier = data.claimed && (await this.#earlierMember(runId));
    if (earlier?.ending) return new Run(this.#engine, { runId, queue: earlier.queue });
    const member = { job: planned.job, queue, dueAt: data.dueAt, addedAt: now };
    const [run] = (await addReplicated(this.#engine, [planned], { shared: true }, async () => {
      const { settings } = await this.#read({ members: [[runId, member, 'add']] });
      // A run that is due after the deadline is delivered at the deadline, so a worker cancels it.
      const notBefore = Math.min(planned.notBefore, settings.deadline ?? Infinity);
      return addRuns(this.#engine, [{ ...planned, notBefore }]);
    })) as [Run];
    // The group is read again, because a cancel between the two steps found no run to mark.
    const { cancelled } = await this.#read();
    if (cancelled !== undefined) await run.cancel({ reason: cancelled });
    return run as Run<ResultOf<J>>;
  }

  /** Ends the group's hold, so that its runs can start. Safe to repeat. */
  async release(): Promise<void> {
    const { limiter, signals } = this.#engine.store;
    await limiter.open(groupLimiterName(this.id));
    // One call resumes only so many runs. Workers resume the rest when they hear of them.
    await signals.send({ kind: 'beat' });
  }

  /** Cancels every run that has not ended. To cancel a single run, use that run's `cancel`. */
  async cancel(options?: CancelOptions): Promise<void> {
    const reason = readReason(options, GROUP_CANCELLED);
    await this.#read();
    await cancelGroup(this.#engine, this.id, reason);
  }

  /** Returns the group and its runs. Rejects with `GROUP_NOT_FOUND` once the group has expired. */
  async get(): Promise<GroupRecord> {
    const runs = await this.#records(await this.#enforceDeadline(), 'all');
    // The group is read after its runs, since the last run to end may have cancelled it.
    return groupRecordOf(this.id, runs, (await this.#read()).cancelled);
  }

  /** Waits until every run has ended, with any outcome, and returns the group. */
  wait(options?: WaitOptions): Promise<GroupRecord> {
    let lookedUpAt = performance.now();
    return this.#engine.waiters.wait({
      what: `group ${show(this.id)}`,
      options,
      check: async () => {
        const group = await this.#enforceDeadline();
        const { open } = group;
        // Open runs are looked up every few seconds, in case one was removed from BullMQ by hand.
        if (open > 0 && performance.now() - lookedUpAt < ADD_WITHIN_MS + open) return undefined;
        lookedUpAt = performance.now();
        if (open > 0 && !(await this.#records(group, 'open')).every(hasEnded)) return undefined;
        const value = await this.get();
        return value.status === 'open' ? undefined : { value };
      },
    });
  }

  /** Returns the member that has this id already. Throws if a run outside the group has it. */
  async #earlierMember(runId: string): Promise<Member | undefined> {
    const { claims, groups } = this.#engine.store;
    // A run joins its group before it claims its id, so the claim is read first.
    const claim = await claims.get(runId);
    const member = await groups.member(this.id, runId);
    if (member || !claim) return member;
    throw idOutsideGroup(runId, this.id);
  }

  async #read(change?: Parameters<Engine['store']['groups']['change']>[1]): Promise<StoredGroup> {
    const group = await this.#engine.store.groups.change(this.id, change);
    if (!group) throw groupNotFound(this.id);
    return group;
  }

  /** Workers enforce the deadline on runs that they fetch. This covers runs that none fetches. */
  async #enforceDeadline(): Promise<StoredGroup> {
    const group = await this.#read();
    const late = (group.settings.deadline ?? Infinity) <= this.#engine.store.clock.now();
    if (!late || group.open === 0 || group.cancelled !== undefined) return group;
    await cancelGroup(this.#engine, this.id, PAST_DEADLINE);
    return this.#read();
  }

  async #records(group: StoredGroup, which: 'all' | 'open'): Promise<RunRecord[]> {
    const all = [...(await this.#engine.store.groups.members(this.id))];
    const members = which === 'all' ? all : all.filter(([, { ending }]) => !ending);
    const runs: RunRecord[] = [];
    for (const chunk of chunks(members, 250)) {
      runs.push(...(await Promise.all(chunk.map((member) => this.#recordOf(group, ...member)))));
    }
    return runs;
  }

  /** Returns the run's own record while BullMQ keeps it, and after that the group's summary. */
  async #recordOf(group: StoredGroup, runId: string, member: Member): Promise<RunRecord> {
    const { job, queue, dueAt, addedAt, ending } = member;
    const known = { runId, job, queue, groupId: this.id };
    const summary = ending && { ...recordOfEntry(undefined, ending), ...known };
    if (summary && summary.status !== 'succeeded' && summary.status !== 'failed') return summary;
    const found = await findRun(this.#engine, { runId, queue });
    if (found && (!ending || hasEnded(found.record) || this.#awaitsResult(group, ending))) {
      return found.record;
    }
    if (summary) return summary;
    const gone = addedAt + ADD_WITHIN_MS < this.#engine.store.clock.now();
    const presumed = gone
      ? ({ status: 'cancelled', reason: reasons.removedFromQueue } as const)
      : ({ status: 'waiting' } as const);
    return { ...presumed, dueAt: new Date(dueAt), ...known };
  }

  /**
   * Whether a run that has ended in the group, but not yet in BullMQ, still counts as open. If its
   * worker died in between, another worker tells BullMQ. A group that is cancelled or past its
   * deadline does not wait for that.
   */
  #awaitsResult({ cancelled, settings }: StoredGroup, { finishedAt = 0 }: RunOutcome): boolean {
    const now = this.#engine.store.clock.now();
    const isOver = cancelled !== undefined || (settings.deadline ?? Infinity) <= now;
    return !isOver || now < finishedAt + STORE_WITHIN_MS;
  }
}

/** Checks the arguments of `group.add`. */
export function readMemberRequest(...[job, input, options]: Parameters<typeof readRequest>) {
  checkKeys('add', (options ?? {}) as unknown, ADD_OPTIONS);
  return readRequest(job, input, options);
}

/** `cancelled` is the reason with which the whole group was cancelled, if it was. */
export function groupRecordOf(
  id: string,
  runs: RunRecord[],
  cancelled: string | undefined,
): GroupRecord {
  runs.sort((a, b) => a.dueAt.getTime() - b.dueAt.getTime());
  const has = (...statuses: string[]) => runs.some(({ status }) => statuses.includes(status));
  const ended = has('failed', 'missed') ? 'failed' : has('cancelled') ? 'cancelled' : 'succeeded';
  const status = runs.every(hasEnded) ? ended : 'open';
  // Workers cancel runs at the deadline one by one, and do not mark the group.
  const late = runs.find((run) => run.status === 'cancelled' && run.reason === PAST_DEADLINE);
  const reason = cancelled ?? late?.reason;
  return { id, status, ...(reason === undefined ? {} : { reason }), runs };
}

export function groupNotFound(id: string): DulyError {
  return new DulyError(
    'GROUP_NOT_FOUND',
    `There is no group ${show(id)}. A group is kept for 30 days after its last run. Create it with group({ id }).`,
  );
}

export function idOutsideGroup(runId: string, groupId: string): DulyError {
  return new DulyError(
    'INVALID_ID',
    `The id ${show(runId)} belongs to a run outside the group ${show(groupId)}. Choose another, such as one that includes the group's id.`,
  );
}

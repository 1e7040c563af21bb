import { checkKeys, DulyError, show } from '@duly/errors';
import type { AnyJob, EnqueueOptions, InputAnd, ResultOf } from '@duly/job';
import { chunks, type Member, type NewRun, type StoredGroup } from '@duly/store';
import type { Core } from '../core.ts';
import { reasons } from '../decide/reasons.ts';
import { groupGate } from '../gate-needs.ts';
import { cancelGroup, readReason } from '../runs/cancel.ts';
import { addRuns, planRuns } from '../runs/enqueue.ts';
import { findRun } from '../runs/lookup.ts';
import type { RunRecord } from '../runs/record.ts';
import { readRequest } from '../runs/request.ts';
import type { CancelOptions, Run } from '../runs/run.ts';
import type { WaitOptions } from '../runs/waiters.ts';
import { recordOfEntry } from '../schedules/view.ts';

export const PAST_DEADLINE = "Its group's deadline passed.";
/** A member is listed before BullMQ has its run, so it is not missed at once. */
const ADD_WITHIN_MS = 5000;

/** A group, as it stood when it was read. */
export interface GroupRecord {
  /** The group's id. */
  id: string;
  /** `open` while any run has not ended. Then `failed` or `cancelled` if any was, in that order. */
  status: 'open' | 'succeeded' | 'failed' | 'cancelled';
  /** Why the whole group was cancelled. */
  reason?: string;
  /** By due time. Their results are with the runs themselves. */
  runs: RunRecord[];
}

/** Runs that are waited for, held or cancelled together. It is kept for 30 days after its last run. */
export class Group {
  /** By this, any process can open it with `producer.group(id)`. */
  readonly id: string;
  readonly #core: Core;

  /** @internal */
  constructor(core: Core, id: string) {
    this.id = id;
    this.#core = core;
  }

  /** As `enqueue`. A run that is added to a cancelled group is cancelled too. */
  async add<J extends AnyJob | string>(
    job: J,
    ...[input, options]: InputAnd<J, Omit<EnqueueOptions, 'id' | 'deduplicate' | 'debounce'>>
  ): Promise<Run<ResultOf<J>>> {
    checkKeys('add', (options ?? {}) as unknown, [
      'delay',
      'at',
      'priority',
      'queue',
      'startWithin',
    ]);
    const request = await readRequest(job, input, options);
    const [planned] = (await planRuns(this.#core, [request], { groupId: this.id })) as [NewRun];
    const { runId, queue, data, now } = planned;
    const member = { job: planned.job, queue, dueAt: data.dueAt, addedAt: now };
    const { settings } = await this.#read({ members: [[runId, member, 'add']] });
    // A run that is due after the deadline comes to a worker at the deadline, to be cancelled.
    const notBefore = Math.min(planned.notBefore, settings.deadline ?? Infinity);
    const [run] = (await addRuns(this.#core, [{ ...planned, notBefore }])) as [Run];
    // Read again, since a cancel that came between the two steps found no run to mark.
    const { cancelled } = await this.#read();
    if (cancelled !== undefined) await run.cancel({ reason: cancelled });
    return run as Run<ResultOf<J>>;
  }

  /** Ends the hold. Safe to repeat. */
  async release(): Promise<void> {
    await this.#core.store.gates.open(groupGate(this.id));
  }

  /** Cancels every run that has not ended. To cancel one, use its own `cancel`. */
  async cancel(options?: CancelOptions): Promise<void> {
    const reason = readReason(options, 'Its group was cancelled.');
    await this.#read();
    await cancelGroup(this.#core, this.id, reason);
  }

  /** The group and all its runs. It fails with `GROUP_NOT_FOUND` once the group has expired. */
  async get(): Promise<GroupRecord> {
    const { cancelled } = await this.#enforce();
    const members = [...(await this.#core.store.groups.members(this.id))];
    const runs: RunRecord[] = [];
    for (const some of chunks(members, 250)) {
      runs.push(...(await Promise.all(some.map((member) => this.#recordOf(...member)))));
    }
    runs.sort((a, b) => a.dueAt.getTime() - b.dueAt.getTime());
    const has = (...statuses: string[]) => runs.some(({ status }) => statuses.includes(status));
    const ended = has('failed', 'missed') ? 'failed' : has('cancelled') ? 'cancelled' : 'succeeded';
    const status = has('delayed', 'waiting', 'running', 'retrying') ? 'open' : ended;
    return { id: this.id, status, ...(cancelled === undefined ? {} : { reason: cancelled }), runs };
  }

  /** Waits until every run has ended, however it does. */
  wait(options?: WaitOptions): Promise<GroupRecord> {
    let lookedAt = performance.now();
    return this.#core.waiters.wait({
      what: `group ${show(this.id)}`,
      options,
      check: async () => {
        const { open } = await this.#enforce();
        // Now and then each open run is looked up, in case it was removed by hand.
        if (open > 0 && performance.now() - lookedAt < ADD_WITHIN_MS + open) return undefined;
        lookedAt = performance.now();
        const value = await this.get();
        return value.status === 'open' ? undefined : { value };
      },
    });
  }

  async #read(change?: Parameters<Core['store']['groups']['change']>[1]): Promise<StoredGroup> {
    const group = await this.#core.store.groups.change(this.id, change);
    if (!group) throw groupNotFound(this.id);
    return group;
  }

  /** Workers enforce the deadline on the runs that they take. This does it where none is free to. */
  async #enforce(): Promise<StoredGroup> {
    const group = await this.#read();
    const late = (group.settings.deadline ?? Infinity) <= this.#core.store.clock.now();
    if (!late || group.open === 0 || group.cancelled !== undefined) return group;
    await cancelGroup(this.#core, this.id, PAST_DEADLINE);
    return this.#read();
  }

  async #recordOf(runId: string, member: Member): Promise<RunRecord> {
    const { job, queue, dueAt, addedAt, ending } = member;
    const known = { runId, job, queue, groupId: this.id };
    if (ending) return { ...recordOfEntry(undefined, ending), ...known };
    const found = await findRun(this.#core, { runId, queue });
    if (found) return found.record;
    const gone = addedAt + ADD_WITHIN_MS < this.#core.store.clock.now();
    const standing = gone
      ? ({ status: 'cancelled', reason: reasons.gone } as const)
      : ({ status: 'waiting' } as const);
    return { ...standing, dueAt: new Date(dueAt), ...known };
  }
}

export function groupNotFound(id: string): DulyError {
  return new DulyError(
    'GROUP_NOT_FOUND',
    `There is no group ${show(id)}. A group is kept for 30 days after its last run. Create it with group({ id }).`,
  );
}

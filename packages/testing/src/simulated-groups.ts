import {
  type EnqueueRequest,
  groupHoldConstraint,
  groupLimiterName,
  groupRunFailed,
  PAST_DEADLINE,
  type RunRecord,
  readReason,
} from '@duly/engine';
import { checkKeys, checkName, DulyError, show } from '@duly/errors';
import {
  GROUP_CANCELLED,
  type GroupOptions,
  groupNotFound,
  groupRecordOf,
  idOutsideGroup,
  readGroupOptions,
  readMemberRequest,
  releaseOnTrigger,
} from '@duly/producer';
import { formatDuration, parseDuration } from '@duly/recurrence';
import type { QueuedRun } from '@duly/scheduling';
import type { Constraint } from '@duly/store';
import type { MemoryLimiter } from './memory-limiter.ts';
import type { MemoryQueue } from './memory-queue.ts';
import { SILENT } from './silent-logger.ts';
import type { SimulatedClock } from './simulated-clock.ts';
import type { SimulatedGroup } from './simulation-types.ts';

interface StoredGroup {
  id: string;
  deadline: number;
  cancelOnError: boolean;
  isHeld: boolean;
  /** Why it was cancelled. */
  cancelled?: string;
  runs: QueuedRun[];
  open: Set<QueuedRun>;
}

interface GroupHooks {
  enqueue(request: EnqueueRequest, groupId: string): { id: string; created: boolean };
  cancel(run: QueuedRun, reason: string): void;
  recordOf(run: QueuedRun): RunRecord;
  /** Advances the clock to `end`, or only until `isDone` returns true. */
  advanceUntil(end: number, isDone: () => boolean): Promise<void>;
}

const DEFAULT_WAIT = '30d';

/** Holds a simulation's groups, and applies their holds, deadlines and `cancelOnError`. */
export class SimulatedGroups {
  readonly #groups = new Map<string, StoredGroup>();

  constructor(
    private readonly clock: SimulatedClock,
    private readonly queue: MemoryQueue,
    private readonly limiter: MemoryLimiter,
    private readonly hooks: GroupHooks,
  ) {
    queue.onLeave((run) => this.#noteEnd(run));
  }

  readonly open = async (given: string | GroupOptions = {}): Promise<SimulatedGroup> => {
    if (typeof given === 'string') {
      const group = this.#groups.get(checkName(given, "The group's id"));
      if (!group) throw groupNotFound(given);
      return this.#handleOf(group);
    }
    let number = this.#groups.size + 1;
    while (this.#groups.has(`group-${number}`)) number++;
    const options = readGroupOptions(given, `group-${number}`);
    const handle = this.#handleOf(this.#groups.get(options.id) ?? this.#create(options));
    if (options.hold) releaseOnTrigger(SILENT, handle, options.hold, new Set());
    return handle;
  };

  constraintsOf(run: QueuedRun): Constraint[] {
    const group = this.#groupOf(run);
    return group?.isHeld ? [groupHoldConstraint(group.id)] : [];
  }

  #create({ id, hold, cancelOnError, deadlineFrom }: ReturnType<typeof readGroupOptions>) {
    const now = this.clock.now();
    const group: StoredGroup = {
      ...{ id, deadline: deadlineFrom(now) ?? Infinity, runs: [], open: new Set() },
      ...{ cancelOnError: Boolean(cancelOnError), isHeld: Boolean(hold) },
    };
    this.#groups.set(id, group);
    if (hold) this.limiter.hold(groupLimiterName(id), now + (hold.timeout ?? Infinity));
    this.clock.at(group.deadline, () => {
      if (group.open.size > 0) this.#cancel(group, PAST_DEADLINE);
    });
    return group;
  }

  #handleOf(group: StoredGroup): SimulatedGroup {
    const { id } = group;
    const get = async () => groupRecordOf(id, group.runs.map(this.hooks.recordOf), group.cancelled);
    return {
      id,
      get,
      add: async (job, ...[input, options]) =>
        this.#add(group, await readMemberRequest(job, input, options)),
      release: async () => this.limiter.open(groupLimiterName(id)),
      cancel: async (options) => this.#cancel(group, readReason(options, GROUP_CANCELLED)),
      wait: async (options = {}) => {
        checkKeys('wait', options as unknown, ['timeout']);
        const timeout = parseDuration(options.timeout ?? DEFAULT_WAIT, 'timeout');
        await this.hooks.advanceUntil(this.clock.now() + timeout, () => group.open.size === 0);
        const [run] = group.open;
        if (!run) return get();
        const { status, reason = '' } = this.hooks.recordOf(run);
        throw new DulyError(
          'WAIT_TIMED_OUT',
          `The group ${show(id)} had not ended after ${formatDuration(timeout)} on the simulated clock. Its run ${show(run.runId)} is ${status}. ${reason}`.trim(),
        );
      },
    };
  }

  #add(group: StoredGroup, request: EnqueueRequest) {
    const added = this.hooks.enqueue(request, group.id);
    const run = this.queue.runs.get(added.id) as QueuedRun;
    if (run.data.groupId !== group.id) throw idOutsideGroup(run.runId, group.id);
    if (!added.created) return added;
    group.runs.push(run);
    group.open.add(run);
    if (group.cancelled !== undefined || group.deadline <= this.clock.now())
      this.#cancel(group, PAST_DEADLINE);
    return added;
  }

  /** A group keeps the first reason for which it was cancelled. */
  #cancel(group: StoredGroup, reason: string): void {
    group.cancelled ??= reason;
    for (const run of group.open) this.hooks.cancel(run, group.cancelled);
  }

  #noteEnd(run: QueuedRun): void {
    const group = this.#groupOf(run);
    group?.open.delete(run);
    if (!group?.cancelOnError || run.state !== 'failed') return;
    this.#cancel(group, groupRunFailed(run.runId, run.errors.at(-1)));
  }

  #groupOf({ data: { groupId } }: QueuedRun): StoredGroup | undefined {
    return groupId === undefined ? undefined : this.#groups.get(groupId);
  }
}

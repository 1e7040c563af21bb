import { DulyError } from '@duly/errors';
import { DEFAULT_QUEUE } from '@duly/job';
import type { Rules } from '@duly/recurrence';
import { copyState } from './copy-state.ts';
import { type Plan, planOf } from './plan.ts';
import { makeRunId } from './run-id.ts';
import type { Definition } from './types/definition.ts';
import type { Outcome } from './types/outcome.ts';
import type { NewRun, Route, RunAddress } from './types/run.ts';
import type { Retired, Snapshot } from './types/snapshot.ts';
import type {
  AbandonedHandler,
  ActiveRun,
  BacklogEntry,
  PendingRun,
  State,
} from './types/state.ts';

/** What a transition needs to know about the process in which it runs. */
export interface DecisionContext {
  /** The custom rules that this process has. */
  rules: Rules | undefined;
  /** Returns how far ahead slots get runs. A process without a ticker has none, and creates none. */
  horizon: ((now: number) => number) | undefined;
  routeOf(job: string): Route | undefined;
  /** Why the schedule's slots did not start, if the caller has looked that up. */
  missCause?: string;
}

/** The newest slot that a transition has recorded as missed. */
export interface MissedSlot {
  job: string;
  queue: string;
  dueAt: number;
}

/** An action to perform after the commit. `stop` signals a worker, and the others call BullMQ. */
export type Effect =
  | { kind: 'add'; run: NewRun }
  | { kind: 'remove' | 'promote'; run: RunAddress }
  | { kind: 'stop'; run: RunAddress; reason: string };

/** An outcome to emit as an event after the commit. */
export interface OutcomeNotice {
  outcome: Outcome;
  job: string;
  queue: string;
  tenant: string | undefined;
}

/**
 * A mutable copy of one schedule, on which a transition works. It does no I/O. It collects the
 * records, events and BullMQ calls that the caller carries out if the commit succeeds.
 */
export class WorkingState {
  readonly id: string;
  /** Redis's time, which stays the same throughout the transition. */
  readonly now: number;
  state: State;
  exists: boolean;
  definition: Definition | undefined;
  /** The parsed definition. It is `undefined` if the schedule is removed or unreadable. */
  plan: Plan | undefined;
  /** Why the stored definition or state is unreadable. */
  damage: string | undefined;
  // Use these four lists and not those in `state`, which are updated when the transition ends.
  backlog: BacklogEntry[];
  pendingRuns: PendingRun[];
  activeRuns: ActiveRun[];
  abandoned: AbandonedHandler[];
  /** Records to add to history. */
  readonly outcomes: Outcome[] = [];
  readonly notices: OutcomeNotice[] = [];
  readonly effects: Effect[] = [];
  /** The stored text of a record to remove from history, because its run is being retried. */
  reopened: string | undefined;
  /** The copy to keep of a schedule that no worker declares. `null` deletes the copy. */
  retired: Retired | null | undefined;
  /** Set if a record lacks `context.missCause`. The caller can look that up and decide again. */
  unexplainedMiss: MissedSlot | undefined;
  /** Set if a run has paused or ended the schedule, so that the change log can say so. */
  automaticChange: 'pause' | 'end' | undefined;
  /** Set if this change would be wrong if it were committed after this time. */
  validUntil: number | undefined;

  constructor(
    snapshot: Snapshot,
    readonly context: DecisionContext,
    /** The error message, if evaluating the rule has already failed in this transition. */
    readonly ruleFailure: string | undefined,
  ) {
    this.id = snapshot.id;
    this.now = snapshot.now;
    // The serial starts at the current time, so a recreated schedule never repeats a run id.
    const { state } = snapshot;
    this.state = copyState(state ?? { serial: snapshot.now, createdAt: snapshot.now });
    if (!state && snapshot.exists) {
      Object.assign(this.state, { lost: true, broken: snapshot.damage });
    }
    this.exists = snapshot.exists;
    this.definition = snapshot.definition;
    this.damage = this.state.lost ? this.state.broken : snapshot.damage;
    this.backlog = this.state.backlog ?? [];
    this.pendingRuns = this.state.pendingRuns ?? [];
    this.activeRuns = this.state.activeRuns ?? [];
    this.abandoned = this.state.abandoned ?? [];
    try {
      if (this.definition && !this.damage) this.plan = this.planFor(this.definition);
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      this.damage = `Its stored definition is not valid: ${error.message}`;
    }
  }

  get edition(): number {
    return this.state.edition ?? 0;
  }

  /** Whether a run is active, or a handler is still running after its attempt ended. */
  get busy(): boolean {
    return this.activeRuns.length + this.abandoned.length > 0;
  }

  get paused(): boolean {
    const { pause } = this.state;
    return pause !== undefined && (pause.until ?? Infinity) > this.now;
  }

  /** Whether a handler ended the schedule or it reached its `limit`. Only an edit revives it. */
  get isExhausted(): boolean {
    const { ended, slotCount = 0 } = this.state;
    return ended === true || slotCount >= (this.definition?.limit ?? Infinity);
  }

  findPendingRun(runId: string): PendingRun | undefined {
    return this.pendingRuns.find((run) => run.runId === runId);
  }

  findActiveRun(runId: string): ActiveRun | undefined {
    return this.activeRuns.find((run) => run.runId === runId);
  }

  planFor(definition: Definition): Plan {
    return planOf(this.id, definition, {
      anchor: this.state.createdAt,
      rules: this.context.rules,
      ruleFailed: this.ruleFailure !== undefined,
    });
  }

  /** Returns the plan under which the entry's slots came due, which an edit may have replaced. */
  planForEntry(entry: BacklogEntry): Plan | undefined {
    return entry.definition && this.plan ? this.planFor(entry.definition) : this.plan;
  }

  routeFor({ job, queue, priority }: Definition): Route {
    const route = queue === undefined ? this.context.routeOf(job) : undefined;
    return {
      queue: queue ?? route?.queue ?? DEFAULT_QUEUE,
      priority: priority ?? route?.priority ?? 0,
    };
  }

  newRunId(historyPosition: number): string {
    return makeRunId(this.id, historyPosition, ++this.state.serial);
  }

  /** Adds an outcome to history, and notifies listeners. */
  record(outcome: Outcome, definition = this.definition): void {
    this.outcomes.push(outcome);
    this.notify(outcome, definition);
  }

  /** Has the outcome emitted as an event after the commit. */
  notify(outcome: Outcome, definition = this.definition): void {
    if (!definition) return;
    const { job, tenant } = definition;
    this.notices.push({ outcome, job, tenant, queue: this.routeFor(definition).queue });
  }
}

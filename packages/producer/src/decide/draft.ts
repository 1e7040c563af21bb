import { DulyError } from '@duly/errors';
import { DEFAULT_QUEUE } from '@duly/job';
import type { Rules } from '@duly/schedule';
import {
  type Begun,
  copyState,
  type Definition,
  type Lingering,
  type NewRun,
  type Outcome,
  type Owed,
  type Route,
  type RunAddress,
  type Snapshot,
  type State,
  type Ticket,
} from '@duly/store';
import { type Plan, planOf } from './plan.ts';
import { makeRunId } from './run-id.ts';

/** What the process that decides has at hand. */
export interface Setting {
  rules: Rules | undefined;
  /** The latest slot that it gives a ticket. Only a process with a ticker does so at all. */
  horizon: ((now: number) => number) | undefined;
  routeOf(job: string): Route | undefined;
}

/** What BullMQ and the workers are to be told, once the decision is stored. */
export type Effect =
  | { kind: 'add'; run: NewRun }
  | { kind: 'remove' | 'promote'; run: RunAddress }
  | { kind: 'stop'; run: RunAddress; reason: string };

/** An outcome to tell listeners of. */
export interface News {
  outcome: Outcome;
  job: string;
  queue: string;
}

/** One schedule while a decision about it is being made. It is a copy, and does no I/O. */
export class Draft {
  readonly id: string;
  readonly now: number;
  state: State;
  exists: boolean;
  definition: Definition | undefined;
  /** Missing when the schedule is removed, or cannot be read. */
  plan: Plan | undefined;
  /** Why it cannot be read. */
  damage: string | undefined;
  owed: Owed[];
  tickets: Ticket[];
  begun: Begun[];
  lingering: Lingering[];
  readonly outcomes: Outcome[] = [];
  readonly news: News[] = [];
  readonly effects: Effect[] = [];
  /** The entry of history to take out. */
  reopened: string | undefined;

  constructor(
    snapshot: Snapshot,
    readonly setting: Setting,
    /** Why slots cannot be worked out. */
    readonly ruleFailure: string | undefined,
  ) {
    this.id = snapshot.id;
    this.now = snapshot.now;
    // A serial starts at the time, so that a schedule made again never repeats a run id.
    const { state } = snapshot;
    this.state = copyState(state ?? { serial: snapshot.now, createdAt: snapshot.now });
    if (!state && snapshot.exists)
      Object.assign(this.state, { lost: true, broken: snapshot.damage });
    this.exists = snapshot.exists;
    this.definition = snapshot.definition;
    this.damage = this.state.lost ? this.state.broken : snapshot.damage;
    this.owed = this.state.owed ?? [];
    this.tickets = this.state.tickets ?? [];
    this.begun = this.state.begun ?? [];
    this.lingering = this.state.lingering ?? [];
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

  /** An earlier run has begun and not ended, or its handler has not. */
  get busy(): boolean {
    return this.begun.length + this.lingering.length > 0;
  }

  get paused(): boolean {
    const { pause } = this.state;
    return pause !== undefined && (pause.until ?? Infinity) > this.now;
  }

  /** No slot will start again, unless the schedule is edited. */
  get spent(): boolean {
    const { ended, slotCount = 0 } = this.state;
    return ended === true || slotCount >= (this.definition?.limit ?? Infinity);
  }

  planFor(definition: Definition): Plan {
    const blind = this.ruleFailure !== undefined;
    return planOf(this.id, definition, {
      anchor: this.state.createdAt,
      rules: this.setting.rules,
      blind,
    });
  }

  /** The plan under which these slots came due. */
  planOfOwed(owed: Owed): Plan | undefined {
    return owed.definition && this.plan ? this.planFor(owed.definition) : this.plan;
  }

  routeFor({ job, queue, priority }: Definition): Route {
    const route = queue === undefined ? this.setting.routeOf(job) : undefined;
    return {
      queue: queue ?? route?.queue ?? DEFAULT_QUEUE,
      priority: priority ?? route?.priority ?? 0,
    };
  }

  newRunId(filedAt: number): string {
    return makeRunId(this.id, filedAt, ++this.state.serial);
  }

  /** Puts an outcome in history, and tells listeners. */
  record(outcome: Outcome, definition = this.definition): Outcome {
    this.outcomes.push(outcome);
    this.announce(outcome, definition);
    return outcome;
  }

  announce(outcome: Outcome, definition = this.definition): void {
    if (!definition) return;
    this.news.push({ outcome, job: definition.job, queue: this.routeFor(definition).queue });
  }
}

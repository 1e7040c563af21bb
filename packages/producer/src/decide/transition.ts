import { DulyError } from '@duly/errors';
import { encodeState, type Snapshot, type State, type Write, withSerial } from '@duly/store';
import { Draft, type Setting } from './draft.ts';
import { updateTickets } from './lanes.ts';
import { closeGap } from './owed.ts';
import { DEFAULT_KEEP } from './plan.ts';
import { settle } from './settle.ts';
import { updateStanding, wakeTime } from './standing.ts';
import { endRest } from './upcoming.ts';

/** One thing that happens to a schedule. It may be taken more than once, each time on a new draft. */
export type Step<T> = (draft: Draft) => T;

export interface Decision<T> {
  value: T;
  draft: Draft;
  write: Write;
  /** The write would store something new. */
  changed: boolean;
}

/** All that follows from a step. Redis and `duly/testing` only carry this out. */
export function transition<T>(snapshot: Snapshot, setting: Setting, step: Step<T>): Decision<T> {
  try {
    return decide(snapshot, setting, step, undefined);
  } catch (error) {
    // A custom rule has failed, or `except` has swallowed decades of slots.
    if (!(error instanceof DulyError) || !['RULE_FAILED', 'INVALID_WHEN'].includes(error.code)) {
      throw error;
    }
    return decide(snapshot, setting, step, error.message);
  }
}

/** The schedule as a ticker would leave it now, for reads. It gives out no ticket. */
export function glance(snapshot: Snapshot, setting: Setting): Draft {
  return transition(snapshot, { ...setting, horizon: undefined }, () => {}).draft;
}

/** The snapshot that a read would give once `write` is stored. */
export function afterWrite({ before, definition, state, stateText }: Write): Snapshot {
  return {
    id: before.id,
    now: before.now,
    version: state ? String(state.serial) : '',
    exists: definition === undefined ? before.exists : definition !== null,
    definition: definition === undefined ? before.definition : (definition ?? undefined),
    state,
    stateText,
    damage: definition === undefined && !before.definition ? before.damage : undefined,
  };
}

function decide<T>(before: Snapshot, setting: Setting, step: Step<T>, ruleFailure?: string) {
  const draft = new Draft(before, setting, ruleFailure);
  const keep = draft.plan?.keep ?? draft.state.keep;
  settle(draft);
  const value = step(draft);
  settle(draft);
  endRest(draft);
  updateTickets(draft);
  updateStanding(draft);
  if (!draft.exists || draft.state.status === 'finished') closeGap(draft);

  const state = stateOf(draft);
  const edited = draft.definition !== before.definition || draft.exists !== before.exists;
  const isNews = edited || draft.outcomes.length > 0;
  if (isNews && state) state.serial++;
  let stateText = state && encodeState(state);
  const changed = isNews || stateText !== before.stateText;
  if (changed && !isNews && state && stateText) stateText = withSerial(stateText, ++state.serial);
  const write: Write = {
    before,
    definition: edited ? (draft.definition ?? null) : undefined,
    state,
    stateText,
    wakeAt: wakeTime(draft),
    outcomes: draft.outcomes,
    reopened: draft.reopened,
    keep: draft.plan?.keep ?? keep ?? DEFAULT_KEEP,
  };
  return { value, draft, write, changed };
}

function stateOf({ state, exists, owed, tickets, begun, lingering }: Draft): State | undefined {
  if (!exists && tickets.length + begun.length + lingering.length === 0) return undefined;
  state.owed = some(owed);
  state.tickets = some(tickets);
  state.begun = some(begun);
  state.lingering = some(lingering);
  state.extra = some(state.extra);
  state.moved = some(state.moved);
  return state;
}

function some<T>(list: T[] | undefined): T[] | undefined {
  return list?.length ? list : undefined;
}

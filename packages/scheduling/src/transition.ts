import { DulyError } from '@duly/errors';
import { advanceToNow } from './advance.ts';
import { closeGap } from './backlog.ts';
import { updatePendingRuns } from './backlog-runs.ts';
import { deriveStatus, wakeTime } from './derived-state.ts';
import { startDelayAfterRun } from './next-slot.ts';
import { DEFAULT_KEEP } from './plan.ts';
import type { ScheduleUpdate, Snapshot } from './types/snapshot.ts';
import type { State } from './types/state.ts';
import { type DecisionContext, WorkingState } from './working-state.ts';

/**
 * One change to a schedule, such as pausing it or beginning a run. It must change nothing but
 * `working`, because it is applied again to a fresh copy if the commit meets a conflict.
 */
export type Mutation<T> = (working: WorkingState) => T;

interface Decision<T> {
  /** What the mutation returned. */
  value: T;
  /** The schedule afterwards, with the effects and notices to carry out after the commit. */
  working: WorkingState;
  /** What to commit. */
  update: ScheduleUpdate;
}

/**
 * The entry point of the schedule state machine, through which every change to a schedule goes. It
 * applies a mutation to a snapshot and computes all the consequences, without any I/O. The caller
 * commits the result: the engine to Redis, or `duly/testing` to memory.
 */
export function transition<T>(
  snapshot: Snapshot,
  context: DecisionContext,
  mutation: Mutation<T>,
): Decision<T> {
  try {
    return decide(snapshot, context, mutation, undefined);
  } catch (error) {
    if (!(error instanceof DulyError) || !['RULE_FAILED', 'INVALID_WHEN'].includes(error.code)) {
      throw error;
    }
    // A custom rule failed, or `except` excludes every slot for decades. Deciding again without
    // computing slots lets the mutation apply, and marks the schedule as broken.
    return decide(snapshot, context, mutation, error.message);
  }
}

/**
 * Returns the schedule as a ticker would leave it now, so that reads are correct even while no
 * ticker is running. The result is never committed, and no run is created for a slot.
 */
export function projectState(snapshot: Snapshot, context: DecisionContext): WorkingState {
  return transition(snapshot, { ...context, horizon: undefined }, () => {}).working;
}

function decide<T>(
  before: Snapshot,
  context: DecisionContext,
  mutation: Mutation<T>,
  ruleFailure?: string,
): Decision<T> {
  const working = new WorkingState(before, context, ruleFailure);
  const keepBefore = working.plan?.keep ?? working.state.keep;
  // Slots that came due before this change are judged by the state as it was before the change.
  advanceToNow(working);
  const value = mutation(working);
  // The mutation may have made more slots due, for example by rescheduling one to now.
  advanceToNow(working);
  startDelayAfterRun(working);
  updatePendingRuns(working);
  deriveStatus(working);
  if (!working.exists || working.state.status === 'finished') closeGap(working);

  const edited = working.definition !== before.definition || working.exists !== before.exists;
  const update: ScheduleUpdate = {
    before,
    definition: edited ? (working.definition ?? null) : undefined,
    state: stateToStore(working),
    wakeAt: wakeTime(working),
    validUntil: working.validUntil,
    outcomes: working.outcomes,
    reopened: working.reopened,
    retired: working.retired,
    keep: working.plan?.keep ?? keepBefore ?? DEFAULT_KEEP,
  };
  return { value, working, update };
}

/** A removed schedule keeps its state until its last run and handler have ended. */
function stateToStore(working: WorkingState): State | undefined {
  const { state, exists, backlog, pendingRuns, activeRuns, abandoned } = working;
  if (!exists && pendingRuns.length + activeRuns.length + abandoned.length === 0) return undefined;
  state.backlog = unlessEmpty(backlog);
  state.pendingRuns = unlessEmpty(pendingRuns);
  state.activeRuns = unlessEmpty(activeRuns);
  state.abandoned = unlessEmpty(abandoned);
  state.extra = unlessEmpty(state.extra);
  state.moved = unlessEmpty(state.moved);
  return state;
}

function unlessEmpty<T>(list: T[] | undefined): T[] | undefined {
  return list?.length ? list : undefined;
}

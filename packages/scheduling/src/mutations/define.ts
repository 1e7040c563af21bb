import { isDeepStrictEqual } from 'node:util';
import { copyState } from '../copy-state.ts';
import { moveCursor } from '../next-slot.ts';
import { createPendingRun } from '../pending-runs.ts';
import { type Plan, timingOf } from '../plan.ts';
import { reasons } from '../reasons.ts';
import type { Definition } from '../types/definition.ts';
import type { WorkingState } from '../working-state.ts';
import { finishSchedule } from './pause-and-remove.ts';

export type Difference = 'added' | 'changed' | 'unchanged';

/** `startAt: new Date()` asks for a slot now, but is slightly past by the time Redis is read. */
const JUST_NOW_MS = 1000;

/**
 * Creates or edits the schedule, for `schedules.set`. `given` must have no `undefined` fields,
 * because it is compared with the stored definition.
 */
export function defineSchedule(working: WorkingState, given: Definition): Difference {
  const definition = keepUnpinned(working.definition, given);
  if (!working.exists) {
    createSchedule(working, definition);
    if (definition.immediately) {
      createPendingRun(working, definition, { trigger: 'immediate', dueAt: working.now });
    }
    return 'added';
  }
  const old = working.plan?.definition;
  if (old && isDeepStrictEqual(old, definition)) return 'unchanged';

  const { state } = working;
  // Slots that are already due will run under the old definition.
  for (const entry of working.backlog) entry.definition ??= old;
  state.edition = working.edition + 1;
  // A worker that declares the schedule sets this again, so its absence marks a manual edit.
  state.declaredAt = undefined;
  const plan = applyDefinition(working, definition);
  if (!old || !isDeepStrictEqual(timingOf(working.id, old), timingOf(working.id, definition))) {
    Object.assign(state, { ended: undefined, extra: undefined, moved: undefined });
    // If the old definition was unreadable, the new rule accounts for the time since it broke.
    const brokenSince = old ? Infinity : (state.next ?? Infinity);
    restartSlots(working, plan, brokenSince <= working.now ? brokenSince - 1 : working.now);
  } else if (state.next === undefined && !state.seek && !plan.timeline.isDelayAfterRun) {
    // The schedule had finished, and the edit may allow more slots, as a higher `limit` does.
    restartSlots(working, plan, working.now);
  }
  if (working.isExhausted) finishSchedule(working, state.ended ? reasons.ended : reasons.limit);
  return 'changed';
}

/**
 * A schedule that names no queue reads back with its job's queue as `queue`. Setting it again with
 * that value, as the board's form does, must not count as an edit or pin the schedule to the queue.
 */
export function keepUnpinned(old: Definition | undefined, definition: Definition): Definition {
  if (!old || old.pinned || old.queue !== definition.queue) return definition;
  if (old.pinned === definition.pinned) return definition;
  const { pinned: _, ...options } = definition;
  return old.pinned === undefined ? options : { ...options, pinned: false };
}

/** Starts a new state. Active runs of a removed schedule with this id still count for `overlap`. */
export function createSchedule(
  working: WorkingState,
  definition: Definition,
  createdAt = working.now,
): void {
  const { now } = working;
  working.state = copyState({ serial: working.state.serial, createdAt });
  working.exists = true;
  const { startAt = -Infinity } = definition;
  const from = startAt > now - JUST_NOW_MS && startAt <= now ? startAt - 1 : now;
  restartSlots(working, applyDefinition(working, definition), from);
}

/** Makes `definition` the current one, and clears any earlier reason for being broken. */
export function applyDefinition(working: WorkingState, definition: Definition): Plan {
  working.definition = definition;
  working.damage = undefined;
  working.state.lost = undefined;
  working.state.broken = undefined;
  working.plan = working.planFor(definition);
  return working.plan;
}

/** Makes the schedule continue with the plan's first slot after `from`. */
function restartSlots(working: WorkingState, plan: Plan, from: number): void {
  // The cursor never moves backwards, so that no slot runs twice if Redis's clock is set back.
  moveCursor(working, plan, Math.max(from, working.state.cursor ?? from));
  if (plan.slots?.isDelayAfterRun && !working.busy)
    working.state.next = plan.slots.firstDelayedSlot(from);
}

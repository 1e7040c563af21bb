import type { Plan } from './plan.ts';
import type { WorkingState } from './working-state.ts';

/**
 * Marks every slot up to `cursor` as accounted for, and finds the rule's next slot. If this process
 * cannot evaluate the rule, `seek` leaves that search to a process that can.
 */
export function moveCursor({ state }: WorkingState, { slots }: Plan, cursor: number): void {
  state.cursor = cursor;
  state.next = slots?.next(cursor);
  state.seek = slots ? undefined : true;
}

/** Returns the next slot that is expected to run, allowing for a pause and for `reschedule`. */
export function upcomingSlot(working: WorkingState): number | undefined {
  const { state, plan } = working;
  const from = working.paused ? state.pause?.until : -Infinity;
  if (!plan || from === undefined) return undefined;
  let slot = state.next;
  if (slot !== undefined && slot < from) slot = plan.slots?.next(from - 1);
  for (const moved of state.moved ?? []) if (slot === moved.from) slot = plan.slots?.next(slot);
  const soonest = Math.min(slot ?? Infinity, state.extra?.find((at) => at >= from) ?? Infinity);
  return soonest === Infinity ? undefined : soonest;
}

/**
 * A schedule such as `every 5m after finish` counts its delay from the end of the previous run.
 * Returns true while that delay cannot start, because a run is unfinished or the schedule is paused.
 */
export function isWaitingToStartDelay(working: WorkingState): boolean {
  const mustWait = working.busy || working.backlog.length > 0 || working.paused;
  return working.plan?.timeline.isDelayAfterRun === true && !working.isExhausted && mustWait;
}

/** Gives an `after finish` schedule its next slot, if it has none and its delay can start. */
export function startDelayAfterRun(working: WorkingState): void {
  const { plan, state, now } = working;
  if (!plan?.slots?.isDelayAfterRun || state.next !== undefined) return;
  if (working.isExhausted || isWaitingToStartDelay(working)) return;
  const { startAt = -Infinity } = plan.definition;
  state.next = startAt > now ? plan.slots.firstDelayedSlot(now) : plan.slots.slotAfterRun(now);
}

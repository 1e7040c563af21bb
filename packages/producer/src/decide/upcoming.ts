import type { Draft } from './draft.ts';

/** The next slot that is to make a run, as far as is known now. */
export function upcoming(draft: Draft): number | undefined {
  const { state, plan } = draft;
  const from = draft.paused ? state.pause?.until : -Infinity;
  if (!plan || from === undefined) return undefined;
  let slot = state.next;
  if (slot !== undefined && slot < from) slot = plan.slots?.next(from - 1);
  for (const moved of state.moved ?? []) if (slot === moved.from) slot = plan.slots?.next(slot);
  const soonest = Math.min(slot ?? Infinity, state.extra?.find((at) => at >= from) ?? Infinity);
  return soonest === Infinity ? undefined : soonest;
}

/** A rest's next slot follows from the end of its last run, so it has none while one is open. */
export function isResting(draft: Draft): boolean {
  const open = draft.busy || draft.owed.length > 0 || draft.paused;
  return draft.plan?.timeline.isRest === true && !draft.spent && open;
}

export function endRest(draft: Draft): void {
  const { plan, state } = draft;
  if (!plan?.slots?.isRest || state.next !== undefined || draft.spent || isResting(draft)) return;
  const { startAt = -Infinity } = plan.definition;
  state.next =
    startAt > draft.now ? plan.slots.firstRestSlot(draft.now) : plan.slots.restAfter(draft.now);
}

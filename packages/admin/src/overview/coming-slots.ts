import { DulyError } from '@duly/errors';
import type { WorkingState } from '@duly/scheduling';

/** Returns the next slots that will run, allowing for a pause, the limit and `reschedule`. */
export function comingSlots({ plan, state }: WorkingState, count: number): Date[] {
  const first = state.upcoming;
  if (first === undefined || !plan) return [];
  const slots = new Set([first, ...(state.extra ?? []).filter((slot) => slot > first)]);
  const moved = state.moved?.map(({ from }) => from) ?? [];
  try {
    let slot: number | undefined = first;
    for (let step = 0; step < count + moved.length; step++) {
      slot = plan.slots?.next(slot);
      if (slot === undefined) break;
      if (!moved.includes(slot)) slots.add(slot);
    }
  } catch (error) {
    // A custom rule has failed. The schedule will be marked as broken when it reaches that slot.
    if (!(error instanceof DulyError)) throw error;
  }
  const left = (plan.definition.limit ?? Infinity) - (state.slotCount ?? 0);
  return [...slots]
    .sort((a, b) => a - b)
    .slice(0, Math.max(Math.min(count, left), 1))
    .map((slot) => new Date(slot));
}

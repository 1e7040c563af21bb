import { DulyError } from '@duly/errors';
import type { Draft } from '../decide/draft.ts';

/** A schedule's next slots that are to make runs, given its pause, its limit and `reschedule`. */
export function comingSlots({ plan, state }: Draft, count: number): Date[] {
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
    // A custom rule has failed. The schedule breaks when it gets that far.
    if (!(error instanceof DulyError)) throw error;
  }
  const left = (plan.definition.limit ?? Infinity) - (state.slotCount ?? 0);
  return [...slots]
    .sort((a, b) => a - b)
    .slice(0, Math.max(Math.min(count, left), 1))
    .map((slot) => new Date(slot));
}

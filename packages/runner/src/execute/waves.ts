import { createTimeline, type Rules } from '@duly/recurrence';
import type { Definition } from '@duly/scheduling';

/** `ctx.schedule.wave`: which entry of `when` produces the slot, counted from 1, or 0 if none. */
export function waveOf(
  id: string,
  definition: Definition,
  slot: number,
  options: { anchor: number; rules: Rules | undefined },
): number {
  const { when, timezone, startAt, days, dst } = definition;
  if (typeof when === 'string' || when.length === 1) return 1;
  const producesSlot = (entry: string) => {
    try {
      return createTimeline({ id, when: entry, timezone, startAt, days, dst }, options).has(slot);
    } catch {
      // This worker lacks the entry's custom rule.
      return false;
    }
  };
  return when.findIndex(producesSlot) + 1;
}

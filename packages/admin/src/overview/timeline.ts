import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { Engine } from '@duly/engine';
import { DulyError } from '@duly/errors';
import type { WorkingState } from '@duly/scheduling';

const MINUTE = 60_000;
const MINUTES = 1440;
/** Later slots are computed for this many schedules, and extrapolated to the rest. */
const SAMPLE = 300;
/** The count yields to the event loop this often, so that the board stays responsive. */
const LONGEST_TURN_MS = 10;

/** The slots of the next 24 hours. Jitter is not taken into account. */
export interface Timeline {
  /** The start of the first minute, which is the next whole minute. */
  from: Date;
  /** How many slots fall in each minute. */
  minutes: number[];
  /** True if the slots after each schedule's next one were extrapolated from a sample. */
  estimated: boolean;
}

export async function readTimeline(engine: Engine): Promise<Timeline> {
  const { store, repository } = engine;
  const from = (Math.floor((await store.freshClock()).now() / MINUTE) + 1) * MINUTE;
  const bounds = Array.from({ length: MINUTES + 1 }, (_, index) => from + index * MINUTE);
  const { counts, total, sample } = await store.board.upcoming(bounds, SAMPLE);
  const read = sample.map(async ({ id, at }) => ({ at, snapshot: await store.schedules.read(id) }));

  const later = new Array<number>(MINUTES).fill(0);
  let turnEnd = performance.now() + LONGEST_TURN_MS;
  for (const { at, snapshot } of await Promise.all(read)) {
    try {
      countLaterSlots(repository.projectState(snapshot), at, from, later);
    } catch (error) {
      // A custom rule has failed, which the schedule's own state reports.
      if (!(error instanceof DulyError)) throw error;
    }
    if (performance.now() < turnEnd) continue;
    await yieldToOthers();
    turnEnd = performance.now() + LONGEST_TURN_MS;
  }
  const weight = total / Math.max(sample.length, 1);
  return {
    from: new Date(from),
    minutes: counts.map((count, index) => count + Math.round((later[index] as number) * weight)),
    estimated: total > sample.length,
  };
}

/** Adds the slots after `next` to `minutes`. It takes one step for each minute that has slots. */
function countLaterSlots(
  { plan, state }: WorkingState,
  next: number,
  from: number,
  minutes: number[],
) {
  const slots = plan?.slots;
  if (!slots) return;
  let left = (plan.definition.limit ?? Infinity) - (state.slotCount ?? 0) - 1;
  let slot = slots.next(Math.max(next, from - 1));
  while (slot !== undefined && slot < from + MINUTES * MINUTE && left > 0) {
    const index = Math.floor((slot - from) / MINUTE);
    const end = from + (index + 1) * MINUTE - 1;
    const following = slots.next(slot);
    const isAlone = following === undefined || following > end;
    const count = Math.min(isAlone ? 1 : slots.count(slot - 1, end), left);
    minutes[index] = (minutes[index] as number) + count;
    left -= count;
    slot = isAlone ? following : slots.next(end);
  }
}

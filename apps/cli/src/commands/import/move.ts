import { DulyError, didYouMean, inContext, show } from '@duly/errors';
import type { ExportedSchedule, Schedules } from '@duly/producer';
import { chunks, type ForeignScheduler, type ForeignSchedulers } from '@duly/store';
import { type Conversion, convert, hasEnded } from './convert.ts';

export interface Move {
  scheduler: ForeignScheduler;
  schedule: ExportedSchedule;
  /** An earlier import made the schedule, and did not get to remove the scheduler. */
  exists: boolean;
}

interface Mover {
  from: ForeignSchedulers;
  to: Schedules;
  /** The schedulers to move. Default: all. */
  ids: string[];
  conversion: Conversion;
}

const CHUNK = 50;

/** What would be moved. Refuses, naming each, if any scheduler cannot be. */
export async function planMoves({ from, to, ids, conversion }: Mover) {
  const all = await from.list();
  const names = all.map(({ id }) => id);
  const faults: string[] = [];
  for (const id of ids.filter((one) => !names.includes(one))) {
    const stored = await to.get((conversion.idPrefix ?? '') + id);
    if (stored?.description === conversion.description) continue;
    faults.push(`The queue has no job scheduler ${show(id)}.${didYouMean(id, names)}`);
  }
  const chosen = all.filter(({ id }) => ids.length === 0 || ids.includes(id));
  const moves: Move[] = [];
  for (const scheduler of chosen.filter((one) => !hasEnded(one))) {
    try {
      const schedule = await convert(scheduler, conversion);
      const stored = await to.get(schedule.id);
      if (stored && stored.description !== schedule.description) {
        faults.push(
          `There is a schedule ${show(stored.id)} already. Add --id-prefix, or remove it.`,
        );
      }
      moves.push({ scheduler, schedule, exists: stored !== undefined });
    } catch (error) {
      if (!(error instanceof DulyError) || error.code.startsWith('REDIS_')) throw error;
      faults.push(error.message);
    }
  }
  if (faults.length === 0) return { moves, ended: chosen.filter(hasEnded).map(({ id }) => id) };
  throw new DulyError('INVALID_OPTION', ['Nothing was moved.', ...faults].join('\n'));
}

/**
 * The old queue is paused throughout, so each slot is either taken already or moves. Each schedule
 * is stored before its scheduler goes. So after any failure the queue stays paused, which doubles
 * nothing, and the same call finishes the work.
 */
export async function move(mover: Mover, report: (detail: string) => void) {
  const { from, to } = mover;
  await from.hold();
  const plan = await planMoves(mover).catch(leftPaused);
  let moved = 0;
  for (const some of chunks(plan.moves, CHUNK)) {
    await to
      .import(some.filter(({ exists }) => !exists).map(({ schedule }) => schedule))
      .catch(leftPaused);
    await Promise.all(some.map(({ scheduler }) => from.remove(scheduler))).catch(leftPaused);
    moved += some.length;
    report(`${moved} of ${plan.moves.length}`);
  }
  await from.release().catch(leftPaused);
  return plan;
}

function leftPaused(error: unknown): never {
  throw inContext('The old queue is left paused. Run this command again to finish', error);
}

import { isDeepStrictEqual } from 'node:util';
import type { Schedule } from '@duly/engine';
import { DulyError, didYouMean, inContext, show } from '@duly/errors';
import type { ExportedSchedule, Schedules } from '@duly/producer';
import { chunks } from '@duly/runtime';
import type { ForeignSchedulers } from '@duly/store';
import { type Conversion, type Converted, convert, hasEnded } from './convert.ts';
import { refusal, TimingConverter } from './timing.ts';
import { type ImportWarning, warningsOf } from './warnings.ts';

export interface Move extends Converted {
  /** True if an earlier import created the schedule, yet BullMQ has the scheduler. */
  exists: boolean;
}

export interface Plan {
  moves: Move[];
  /** The ids of the schedulers that have ended, and so stay in BullMQ. */
  ended: string[];
  warnings: ImportWarning[];
}

interface ImportRequest {
  from: ForeignSchedulers;
  to: Schedules;
  /** The schedulers to move. Default: all. */
  ids: string[];
  conversion: Conversion;
}

const CHUNK_SIZE = 50;
const COMPARED = ['job', 'input', 'when', 'timezone', 'days', 'limit', 'priority'] as const;

// `move` plans again while the old queue is paused, and must not repeat the slow comparisons.
const converters = new WeakMap<Conversion, TimingConverter>();

/** Plans `duly import` without writing. If any scheduler cannot move, the error names them all. */
export async function planMoves({ from, to, ids, conversion }: ImportRequest): Promise<Plan> {
  const { idPrefix = '', description } = conversion;
  const timings = converters.get(conversion) ?? new TimingConverter(conversion);
  converters.set(conversion, timings);
  const unfinished = await from.unfinishedImport();
  const all = await from.list();
  const names = all.map(({ id }) => id);
  const faults: string[] = [];
  for (const id of ids.filter((requested) => !names.includes(requested))) {
    if ((await to.get(idPrefix + id))?.description === description) continue;
    faults.push(`The queue has no job scheduler ${show(id)}.${didYouMean(id, names)}`);
  }
  const moves: Move[] = [];
  const ended: string[] = [];
  for (const scheduler of all) {
    // An interrupted move is finished even if it was not requested, or its slots would run twice.
    const recordedId = unfinished?.scheduleIds.get(scheduler.id);
    const halfMoved = recordedId === undefined ? undefined : await to.get(recordedId);
    if (!halfMoved && ids.length > 0 && !ids.includes(scheduler.id)) continue;
    if (hasEnded(scheduler)) {
      ended.push(scheduler.id);
      continue;
    }
    try {
      const id = halfMoved?.id ?? idPrefix + scheduler.id;
      const converted = await convert(scheduler, id, conversion, timings);
      const stored = halfMoved ?? (await to.get(id));
      if (stored) checkIsSame(stored, converted.schedule);
      moves.push({ ...converted, exists: stored !== undefined });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      faults.push(error.message);
    }
  }
  if (faults.length === 0) return { moves, ended, warnings: warningsOf(moves) };
  throw refusal(['Nothing was moved.', ...faults].join('\n'));
}

/**
 * Moves BullMQ job schedulers into Duly. The old queue is paused throughout, so each slot either
 * was taken by a BullMQ worker already or moves. Each schedule is stored before its scheduler is
 * removed. After a failure the queue stays paused, so no slot runs twice, and repeating the call
 * finishes the work.
 */
export async function move(
  request: ImportRequest,
  report: (detail: string) => void,
): Promise<Plan> {
  const { from, to } = request;
  const earlier = await from.unfinishedImport();
  await from.hold();
  const plan = await planMoves(request).catch(async (error) => {
    if (earlier || !isRefusal(error)) throwLeftPaused(error);
    // A scheduler changed after the first plan. Nothing has moved, so the queue can be resumed.
    await from.release().catch(throwLeftPaused);
    throw error;
  });
  try {
    let moved = 0;
    for (const chunk of chunks(plan.moves, CHUNK_SIZE)) {
      const added = chunk.filter(({ exists }) => !exists);
      await Promise.all(
        added.map(({ scheduler: { id }, schedule }) =>
          from.recordMove(id, schedule.id, earlier?.scheduleIds.get(id)),
        ),
      );
      await to.import(added.map(({ schedule }) => schedule));
      await Promise.all(chunk.map(({ scheduler }) => from.remove(scheduler)));
      moved += chunk.length;
      report(`${moved} of ${plan.moves.length}`);
    }
    await from.release();
  } catch (error) {
    throwLeftPaused(error);
  }
  return plan;
}

/** A scheduler may be removed only if the stored schedule has the same settings. */
function checkIsSame(stored: Schedule, wanted: ExportedSchedule): void {
  if (stored.description !== wanted.description) {
    throw refusal(`There is a schedule ${show(stored.id)} already. Add --id-prefix, or remove it.`);
  }
  const differing: string[] = COMPARED.filter(
    (key) => !isDeepStrictEqual(stored[key] ?? null, wanted[key] ?? null),
  );
  if (stored.endAt?.getTime() !== wanted.endAt) differing.push('endAt');
  if (differing.length === 0) return;
  throw refusal(
    `An earlier import created the schedule ${show(stored.id)}, but BullMQ's scheduler differs from it in: ${differing.join(', ')}. Remove the one that is out of date.`,
  );
}

function isRefusal(error: unknown): error is DulyError {
  return error instanceof DulyError && !error.code.startsWith('REDIS_');
}

function throwLeftPaused(error: unknown): never {
  throw inContext('The old queue is left paused. Run this command again to finish', error);
}

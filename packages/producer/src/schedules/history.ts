import type { Engine, HistoryEntry, RunRecord, RunStatus } from '@duly/engine';
import {
  entriesInState,
  explainWaits,
  hasEnded,
  newestFirst,
  RUN_STATUSES,
  recordOfEntry,
  whySuspended,
} from '@duly/engine';
import { checkChoice, checkKeys, checkName, optional } from '@duly/errors';
import { type Instant, parseInstant } from '@duly/recurrence';
import { defined } from '@duly/runtime';
import { historyPosition, type WorkingState } from '@duly/scheduling';
import { z } from 'zod';
import { PAGE_OPTIONS, type Page, type PageOptions, readPage, writeCursor } from '../page.ts';

/** Selects records from a schedule's history. Default: all records. */
export interface HistoryFilter extends PageOptions {
  /** Only the records with this status. */
  status?: RunStatus;
  /** Only the records that cover this time. Without an offset, it is in the schedule's zone. */
  at?: Instant;
}

/** The `historyPosition` of the last entry returned, and how many entries with it were returned. */
const Position = z.tuple([z.number(), z.number().int().min(0).max(1e6)]);
type Position = z.infer<typeof Position>;

/**
 * Implements `schedules.history`. A slot's record comes from the schedule's state while its run is
 * open, and from the stored history once the repository has committed its outcome.
 */
export async function readHistory(
  engine: Engine,
  id: string,
  filter: HistoryFilter = {},
): Promise<Page<RunRecord>> {
  checkName(id, "The schedule's id");
  checkKeys('history', filter as unknown, ['status', 'at', ...PAGE_OPTIONS]);
  const { limit, after } = readPage(filter, Position);
  const status = optional(filter.status, (value) => checkChoice(value, 'status', RUN_STATUSES));
  const size = status === undefined && filter.at === undefined ? limit + 1 : 1000;

  const items: RunRecord[] = [];
  let last: Position | undefined;
  let cursor: string | undefined;
  let at: number | undefined;
  const openQueues = new Map<string, string>();
  const entries = historyEntries(engine, id, after, size);
  for await (const { entry, position, timezone, route, queue } of entries) {
    at ??= optional(filter.at, (value) => parseInstant(value, 'at', { timezone }));
    if (at !== undefined && historyPosition(entry) < at) break;
    if (at !== undefined && (entry.dueAt > at || (entry.until ?? entry.dueAt) < at)) continue;
    if (status !== undefined && entry.status !== status) continue;
    if (items.length === limit) {
      cursor = writeCursor(last);
      break;
    }
    const record = recordOfEntry(id, entry);
    items.push(entry.status === 'waiting' ? { ...record, ...route } : record);
    if (queue !== undefined) openQueues.set(entry.runId as string, queue);
    last = position;
  }
  await explainOpenRecords(engine, items, openQueues);
  return { items, cursor };
}

/**
 * Fills in the job, queue and reason of open runs from BullMQ and the limiter, since a schedule's
 * state does not hold them. After an edit, a run's job and queue can differ from the schedule's.
 */
async function explainOpenRecords(
  engine: Engine,
  records: RunRecord[],
  queues: Map<string, string>,
) {
  const { runs } = engine.store;
  const open = records.filter((record) => !hasEnded(record));
  const facts = await Promise.all(
    open.map(async ({ runId = '', status, reason, job, queue }) => {
      const runQueue = queues.get(runId);
      const run = runQueue === undefined ? undefined : await runs.get({ runId, queue: runQueue });
      const why = reason ?? (run && (await whySuspended(engine.store, run)));
      return { status, reason: why, job: run?.job ?? job, queue: run?.queue ?? queue };
    }),
  );
  for (const [index, { reason, job, queue }] of (await explainWaits(engine, facts)).entries()) {
    const record = open[index] as RunRecord;
    const details = record.status === 'waiting' ? { reason, job, queue } : { reason };
    Object.assign(record, defined(details));
  }
}

/**
 * Yields a schedule's whole history, newest first, merging the stored outcomes with the entries in
 * its current state. It also works for a removed schedule, until the history expires.
 */
export async function* historyEntries(
  engine: Engine,
  id: string,
  from: Position | undefined,
  count: number,
  onRead?: (working: WorkingState) => void,
) {
  const { schedules } = engine.store;
  let size = count + 1;
  let [until, yielded]: [number | undefined, number] = from ?? [undefined, 0];
  for (;;) {
    const { snapshot, outcomes, more } = await schedules.history(id, until, yielded + size);
    const { definition } = snapshot;
    if (definition && definition.queue === undefined) await engine.routes.load([definition.job]);
    const working = await engine.repository.projectWithCauses(snapshot);
    if (until === undefined) onRead?.(working);
    const route = definition && { job: definition.job, queue: working.routeFor(definition).queue };
    const queues = new Map(
      [...working.pendingRuns, ...working.activeRuns].map((run) => [run.runId, run.queue]),
    );

    // The read may hold only some of the entries at its oldest position, so they are read again.
    const floor =
      more && outcomes.length > 0 ? historyPosition(outcomes.at(-1) as HistoryEntry) : -Infinity;
    const entries = [...outcomes, ...entriesInState(working)]
      .filter(
        (entry) => historyPosition(entry) <= (until ?? Infinity) && historyPosition(entry) > floor,
      )
      .sort(newestFirst);
    let position: Position = [Number.NaN, 0];
    for (const entry of entries) {
      const at = historyPosition(entry);
      position = [at, position[0] === at ? position[1] + 1 : 1];
      if (position[0] === until && position[1] <= yielded) continue;
      const queue = queues.get(entry.runId ?? '');
      yield { entry, position, timezone: definition?.timezone, route, queue };
    }
    if (floor === -Infinity) return;
    if (floor === until) size *= 2;
    else [until, yielded] = [floor, 0];
  }
}

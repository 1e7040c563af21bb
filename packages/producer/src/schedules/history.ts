import { checkKeys } from '@duly/errors';
import { checkChoice, checkName, optional } from '@duly/job';
import { type Instant, parseInstant } from '@duly/schedule';
import { filedAt } from '@duly/store';
import { z } from 'zod';
import type { Core } from '../core.ts';
import type { Draft } from '../decide/draft.ts';
import {
  PAGE_OPTIONS,
  type Page,
  type PageOptions,
  readCursor,
  readLimit,
  writeCursor,
} from '../page.ts';
import { RUN_STATUSES, type RunRecord, type RunStatus } from '../runs/record.ts';
import { explainWaits } from '../runs/why-waiting.ts';
import { type Entry, newestFirst, recordOfEntry, unfiledEntries } from './view.ts';

/** Which of a schedule's records to give. Default: all. */
export interface HistoryFilter extends PageOptions {
  /** Only the records with this status. */
  status?: RunStatus;
  /** Only the records that account for this instant. Text with no offset is in the schedule's zone. */
  at?: Instant;
}

/** Where the last entry given is filed, and how many that are filed there have been given. */
const Position = z.tuple([z.number(), z.number().int().min(0).max(1e6)]);
type Position = z.infer<typeof Position>;

export async function history(
  core: Core,
  id: string,
  filter: HistoryFilter = {},
): Promise<Page<RunRecord>> {
  checkName(id, "The schedule's id");
  checkKeys('history', filter as unknown, ['status', 'at', ...PAGE_OPTIONS]);
  const limit = readLimit(filter.limit);
  const status = optional(filter.status, (value) => checkChoice(value, 'status', RUN_STATUSES));
  const from = readCursor(filter.cursor, Position);
  const size = status === undefined && filter.at === undefined ? limit + 1 : 1000;

  const items: RunRecord[] = [];
  let last: Position | undefined;
  let cursor: string | undefined;
  let at: number | undefined;
  for await (const { entry, position, timezone, route } of entriesOf(core, id, from, size)) {
    at ??= optional(filter.at, (value) => parseInstant(value, 'at', { timezone }));
    if (at !== undefined && filedAt(entry) < at) break;
    if (at !== undefined && (entry.dueAt > at || (entry.until ?? entry.dueAt) < at)) continue;
    if (status !== undefined && entry.status !== status) continue;
    if (items.length === limit) {
      cursor = writeCursor(last);
      break;
    }
    const record = recordOfEntry(id, entry);
    items.push(entry.status === 'waiting' ? { ...record, ...route } : record);
    last = position;
  }
  await Promise.all(items.map((record) => explainLimit(core, record)));
  return { items: await explainWaits(core, items), cursor };
}

/** A schedule's state does not know that its run waits for a limit. */
async function explainLimit({ store }: Core, record: RunRecord): Promise<void> {
  const { status, reason, runId, queue } = record;
  if (status !== 'waiting' || reason || runId === undefined || queue === undefined) return;
  const run = await store.runs.get({ runId, queue });
  const why = run?.place === 'delayed' && (await store.gates.reasonToWait(run.pass));
  if (why) record.reason = why;
}

/** All of a schedule's history, newest first. It can be read for as long as it is kept. */
export async function* entriesOf(
  core: Core,
  id: string,
  from: Position | undefined,
  count: number,
  onRead?: (draft: Draft) => void,
) {
  let size = count + 1;
  let [until, given]: [number | undefined, number] = from ?? [undefined, 0];
  for (;;) {
    const { snapshot, outcomes, more } = await core.store.schedules.history(
      id,
      until,
      given + size,
    );
    const { definition } = snapshot;
    if (definition && definition.queue === undefined) await core.routes.load([definition.job]);
    const draft = core.ledger.glance(snapshot);
    if (until === undefined) onRead?.(draft);
    const route = definition && { job: definition.job, queue: draft.routeFor(definition).queue };

    // Entries that are filed with the oldest one read may have been cut off, so those wait.
    const floor = more && outcomes.length > 0 ? filedAt(outcomes.at(-1) as Entry) : -Infinity;
    const entries = [...outcomes, ...unfiledEntries(draft)]
      .filter((entry) => filedAt(entry) <= (until ?? Infinity) && filedAt(entry) > floor)
      .sort(newestFirst);
    let position: Position = [Number.NaN, 0];
    for (const entry of entries) {
      position = [filedAt(entry), position[0] === filedAt(entry) ? position[1] + 1 : 1];
      if (position[0] === until && position[1] <= given) continue;
      yield { entry, position, timezone: definition?.timezone, route };
    }
    if (floor === -Infinity) return;
    if (floor === until) size *= 2;
    else [until, given] = [floor, 0];
  }
}

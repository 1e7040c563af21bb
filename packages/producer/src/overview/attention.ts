import type { Core } from '../core.ts';
import type { Draft } from '../decide/draft.ts';
import { headOf } from '../decide/owed.ts';
import type { RunRecord } from '../runs/record.ts';
import { entriesOf, history } from '../schedules/history.ts';
import { type Entry, recordOfEntry, unfiledEntries } from '../schedules/view.ts';

/** A slot that has not begun this long after its start is late. */
const LATE_AFTER_MS = 10_000;

export interface Concern {
  scheduleId: string;
  /** The run that failed, the slot that waits, or the slots that did not run. */
  record?: RunRecord;
  /** Why it is broken, or why it is late. */
  reason?: string;
  /** Failed runs in a row. */
  failures?: number;
  paused: boolean;
}

export interface Concerns {
  /** Of late schedules there may be more than this, if `atLeast` says so. */
  count: number;
  atLeast?: boolean;
  /** The first few. */
  items: Concern[];
}

export type Attention = Record<'broken' | 'failing' | 'late' | 'skipping' | 'missed', Concerns>;

/**
 * The schedules that are broken, failing, late, or skipping slots because a run has not ended, and
 * those that missed a slot within a day.
 */
export async function readAttention(core: Core, shown = 5): Promise<Attention> {
  const lookedAt = shown + 20;
  const { schedules, board } = core.store;
  const [{ now, failing, owing, skipping, missed }, soonest, brokenIds, counts] = await Promise.all(
    [
      board.attention(lookedAt, LATE_AFTER_MS),
      schedules.idsByNext(undefined, lookedAt),
      schedules.ids({ states: ['broken'] }, undefined, shown),
      schedules.counts(),
    ],
  );
  // While no ticker runs, nothing is stored as owed, and the next slots stay in the past.
  const overdue = soonest.filter(({ at }) => at <= now - LATE_AFTER_MS);
  const suspects = new Set([...owing.first, ...overdue].map(({ id }) => id));
  const late = (await Promise.all([...suspects].map((id) => draftOf(core, id)))).filter(isLate);

  const [brokenItems, failingItems, lateItems, skippingItems, missedItems] = await Promise.all([
    Promise.all(brokenIds.map((id) => brokenConcern(core, id))),
    Promise.all(failing.first.slice(0, shown).map(({ id }) => failingConcern(core, id))),
    Promise.all(late.slice(0, shown).map((draft) => lateConcern(core, draft))),
    Promise.all(skipping.first.slice(0, shown).map(({ id }) => skippingConcern(core, id))),
    Promise.all(missed.first.slice(0, shown).map(({ id, at }) => missedConcern(core, id, at))),
  ]);
  return {
    broken: { count: counts.broken, items: brokenItems },
    failing: { count: failing.count, items: failingItems },
    late: {
      count: late.length === 0 ? 0 : Math.max(late.length, owing.count),
      atLeast: late.length > 0 && overdue.length === lookedAt,
      items: lateItems,
    },
    skipping: { count: skipping.count, items: skippingItems },
    missed: { count: missed.count, items: missedItems },
  };
}

async function draftOf({ store, ledger }: Core, id: string): Promise<Draft> {
  return ledger.glance(await store.schedules.read(id));
}

/** A schedule whose slots come faster than it can be late has missed those before this one. */
function isLate(draft: Draft): boolean {
  const head = headOf(draft, 'slot');
  if (!head || !draft.exists) return false;
  const { gap } = draft.state;
  const since = gap?.status === 'missed' && gap.end === head.index ? gap.dueAt : head.start;
  return since <= draft.now - LATE_AFTER_MS;
}

async function brokenConcern(core: Core, scheduleId: string): Promise<Concern> {
  const { state, paused } = await draftOf(core, scheduleId);
  return { scheduleId, paused, reason: state.broken };
}

async function failingConcern(core: Core, scheduleId: string): Promise<Concern> {
  const { state, paused } = await draftOf(core, scheduleId);
  const record = state.lastRun && recordOfEntry(scheduleId, state.lastRun);
  return { scheduleId, paused, record, failures: state.failures };
}

async function lateConcern(core: Core, { id: scheduleId, paused }: Draft): Promise<Concern> {
  const { items } = await history(core, scheduleId, { limit: 5 });
  const record = items.findLast(
    ({ status, trigger }) => status === 'waiting' && trigger === 'slot',
  );
  return { scheduleId, paused, record, reason: record?.reason };
}

async function skippingConcern(core: Core, scheduleId: string): Promise<Concern> {
  const { state, paused } = await draftOf(core, scheduleId);
  return { scheduleId, paused, record: state.gap && recordOfEntry(scheduleId, state.gap) };
}

async function missedConcern(core: Core, scheduleId: string, at: number): Promise<Concern> {
  const draft = await draftOf(core, scheduleId);
  const isMissed = (entry: Entry | undefined) => entry?.status === 'missed';
  // A record that is still growing has passed `at` by now.
  const entry =
    unfiledEntries(draft).findLast(isMissed) ??
    (await entriesOf(core, scheduleId, [at, 0], 2).next()).value?.entry;
  const record = entry && isMissed(entry) ? recordOfEntry(scheduleId, entry) : undefined;
  return { scheduleId, paused: draft.paused, record };
}

import { jitteredStart, type Plan } from './plan.ts';
import type { Outcome } from './types/outcome.ts';
import type { BacklogEntry } from './types/state.ts';
import type { WorkingState } from './working-state.ts';

// The backlog holds the slots that are due and have not begun, as ranges, oldest first. A slot
// leaves the backlog only when a run begins it, or with a record of why it did not run.

/** A schedule's regular slots, and the past slots that `backfill` requested, wait separately. */
export const BACKLOG_TRIGGERS = ['slot', 'backfill'] as const;

export type BacklogTrigger = BacklogEntry['trigger'];

export type SlotRange = Omit<BacklogEntry, 'start' | 'edition'>;

export function oldestInBacklog(
  working: WorkingState,
  trigger: BacklogTrigger,
): BacklogEntry | undefined {
  return working.backlog.find((entry) => entry.trigger === trigger);
}

/**
 * Shortens `entry` to end at the slot `last`, and puts its later slots in a new entry after it.
 * `knownCount` is the number of slots up to `last`, if the caller knows it. Returns false, and
 * changes nothing, if a split is needed but this process cannot evaluate the rule.
 */
export function splitAfter(
  working: WorkingState,
  entry: BacklogEntry,
  last: number,
  knownCount?: number,
): boolean {
  if (last >= entry.last) return true;
  const plan = working.planForEntry(entry);
  if (!plan?.slots) return false;
  const kept = knownCount ?? 1 + plan.slots.estimate(entry.first, last);
  // A time zone's rules may have changed since the slots were counted, so the rule's answer is kept
  // within the stored range. If the count may be an estimate, only the range decides what is left.
  const next = Math.min(plan.slots.next(last) ?? entry.last, entry.last);
  let count = entry.count - kept;
  if (plan.slots.mayEstimate) count = next === entry.last ? 1 : Math.max(count, 2);
  if (count <= 0) return true;
  const first = count === 1 ? entry.last : next;
  const start = jitteredStart(plan, first);
  const later = { ...entry, first, count, index: entry.index + kept, start };
  working.backlog.splice(working.backlog.indexOf(entry) + 1, 0, later);
  Object.assign(entry, { last, count: kept });
  return true;
}

/**
 * Appends slots to the backlog, by extending the newest entry where possible. The oldest entry is
 * never extended, because it holds the single slot that runs next. A slot that `reschedule` added
 * (`isExtra`) may only come first in an entry, because `splitAfter` finds the others from the rule.
 */
export function addToBacklog(
  working: WorkingState,
  plan: Plan,
  { trigger, first, last, count, index }: SlotRange,
  isExtra: boolean,
): void {
  const newest = working.backlog.findLast((entry) => entry.trigger === 'slot');
  const extendsNewest =
    !isExtra &&
    newest?.edition === working.edition &&
    newest !== oldestInBacklog(working, 'slot') &&
    newest.index + newest.count === index &&
    plan.slots?.has(newest.last);
  if (extendsNewest) Object.assign(newest, { last, count: newest.count + count });
  else {
    const start = jitteredStart(plan, first);
    working.backlog.push({ trigger, first, last, count, index, start, edition: working.edition });
  }
}

/** Removes an entry from the backlog, and records why its slots did not run. */
export function dropFromBacklog(
  working: WorkingState,
  entry: BacklogEntry,
  status: Outcome['status'],
  reason: string,
): void {
  working.backlog.splice(working.backlog.indexOf(entry), 1);
  recordSlotsNotRun(working, entry, status, reason);
}

/**
 * Records slots as skipped or missed. Consecutive slots with the same status and reason share one
 * record, so that a long pause does not fill the history. That record grows in `state.gap`.
 */
export function recordSlotsNotRun(
  working: WorkingState,
  { trigger, first, last, count, index, definition }: SlotRange,
  status: Outcome['status'],
  reason: string,
): void {
  const outcome: Outcome = { status, trigger, dueAt: first, reason };
  if (count > 1) Object.assign(outcome, { until: last, count });
  if (trigger === 'backfill') {
    working.record({ ...outcome, filedAt: working.now }, definition);
    return;
  }
  working.notify(outcome, definition);
  const { gap } = working.state;
  if (gap?.end === index && gap.status === status && gap.reason === reason) {
    Object.assign(gap, { until: last, count: (gap.count ?? 1) + count, end: index + count });
    return;
  }
  closeGap(working);
  working.state.gap = { ...outcome, end: index + count };
}

/** Moves `state.gap`, the newest range of slots that did not run, to history. */
export function closeGap(working: WorkingState): void {
  if (!working.state.gap) return;
  const { end: _, ...outcome } = working.state.gap;
  working.outcomes.push(outcome); // safeguard: record-slots
  working.state.gap = undefined;
}

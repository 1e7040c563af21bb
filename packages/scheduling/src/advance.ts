import {
  addToBacklog,
  BACKLOG_TRIGGERS,
  dropFromBacklog,
  oldestInBacklog,
  recordSlotsNotRun,
  type SlotRange,
  splitAfter,
} from './backlog.ts';
import { applySlotCancellations, cancelActiveRuns } from './mutations/cancel.ts';
import { moveCursor } from './next-slot.ts';
import { jitteredStart, type Plan } from './plan.ts';
import { reasons } from './reasons.ts';
import type { BacklogEntry } from './types/state.ts';
import type { WorkingState } from './working-state.ts';

/**
 * Accounts for every slot that has come due: the slot joins the backlog, or is recorded as skipped
 * or missed. Slots are handled as counted ranges, so a long outage does not cost a step for each slot.
 * Where slots can only be counted one at a time, as for a custom rule, a large count is an estimate.
 *
 * This runs before every mutation. So nothing has paused the schedule or started a run since the
 * previous call, and the current state applies to all the slots in between.
 */
export function advanceToNow(working: WorkingState): void {
  const { plan, state } = working;
  if (!plan) return;
  if (state.seek && plan.slots) moveCursor(working, plan, state.cursor ?? state.createdAt);
  while (accountForNextRange(working, plan));
  // A pause that is over is kept until the slots that fell within it have been recorded.
  if (state.pause && !working.paused && !state.seek) state.pause = undefined;
  if (working.backlog.length === 0) return;

  applySlotCancellations(working);
  // The usual case is a single slot, which cannot expire or be superseded.
  const [only] = working.backlog;
  const isSingleSlot = working.backlog.length === 1 && only?.count === 1 && !only.definition;
  if (isSingleSlot && plan.startWithin === undefined) return;

  const slotEntries = () => working.backlog.filter(({ trigger }) => trigger === 'slot');
  for (const entry of slotEntries()) dropExpiredSlots(working, entry);
  const remaining = slotEntries();
  for (const entry of remaining) dropSupersededSlots(working, entry, entry === remaining.at(-1));
  // A run begins exactly one slot, so the oldest slot of each trigger gets an entry of its own.
  for (const trigger of BACKLOG_TRIGGERS) {
    const oldest = oldestInBacklog(working, trigger);
    if (oldest) splitAfter(working, oldest, oldest.first, 1);
  }
}

/** Accounts for the oldest range of due slots that can be treated alike. False if none is due. */
function accountForNextRange(working: WorkingState, plan: Plan): boolean {
  const { state, now } = working;
  // Slots are handled in order, so one that `reschedule` added waits while `next` is unknown.
  const nextExtra = state.seek ? Infinity : (state.extra?.[0] ?? Infinity);
  const first = Math.min(state.next ?? Infinity, nextExtra);
  if (first > now) return false;

  const isExtra = first === nextExtra;
  const moved = isExtra ? undefined : state.moved?.find(({ from }) => from === first);
  const pauseEnd = state.pause ? (state.pause.until ?? Infinity) : -Infinity;
  const index = state.taken ?? 0;
  const range: SlotRange = { trigger: 'slot', first, last: first, count: 1, index };
  if (isExtra) state.extra?.shift();
  if (first === state.next) moveCursor(working, plan, first);

  // Extend the range up to now, but stop before a rescheduled slot or the end of the pause.
  let until = Math.min(now, nextExtra - 1, first < pauseEnd ? pauseEnd - 1 : Infinity);
  if (state.moved) until = Math.min(until, ...state.moved.map(({ from }) => from - 1));
  if (plan.slots && state.next !== undefined && state.next <= until) {
    range.last = plan.slots.lastIn(first, until) ?? first;
    range.count += plan.slots.estimate(first, until);
    moveCursor(working, plan, range.last);
  }
  state.taken = index + range.count;
  state.moved &&= state.moved.filter(({ from }) => from > range.last);

  if (moved) recordSlotsNotRun(working, range, 'skipped', reasons.moved(moved.to));
  else if (state.pause && first < pauseEnd) {
    recordSlotsNotRun(working, range, 'skipped', reasons.paused(state.pause));
  } else if (working.busy && plan.overlap === 'skip') {
    recordSlotsNotRun(working, range, 'skipped', reasons.overlap(working));
  } else {
    addToBacklog(working, plan, range, isExtra);
    if (plan.overlap === 'replace') cancelActiveRuns(working, reasons.replaced);
  }
  return true;
}

/** Records as missed the entry's slots that have waited longer than `startWithin`. */
function dropExpiredSlots(working: WorkingState, entry: BacklogEntry): void {
  const plan = working.planForEntry(entry);
  if (plan?.startWithin === undefined) return;
  const cutoff = working.now - plan.startWithin;
  if (entry.start >= cutoff) return;
  let last = plan.slots?.lastIn(entry.first, Math.min(cutoff - 1, entry.last)) ?? entry.first;
  // Jitter may put a slot's start after the cutoff. It never reaches the following slot, so only
  // the newest slot before the cutoff needs this check.
  if (last > entry.first && jitteredStart(plan, last) >= cutoff) {
    last = plan.slots?.lastIn(entry.first, last - 1) ?? entry.first;
  }
  if (!splitAfter(working, entry, last)) return;
  dropAsMissed(working, plan, entry, reasons.late(plan.startWithin));
}

/** Unless `missed` is `all`, only the backlog's newest slot runs. The others are recorded as missed. */
function dropSupersededSlots(working: WorkingState, entry: BacklogEntry, isNewest: boolean): void {
  const plan = working.planForEntry(entry);
  if (!plan || plan.missed === 'all' || (isNewest && entry.count === 1)) return;
  if (isNewest) {
    const secondLast = plan.slots?.lastIn(entry.first, entry.last - 1) ?? entry.first;
    if (!splitAfter(working, entry, secondLast, entry.count - 1)) return;
  }
  dropAsMissed(working, plan, entry, reasons.superseded(waitsForEarlierRun(working, plan)));
}

function waitsForEarlierRun(working: WorkingState, plan: Plan): boolean {
  return working.busy && plan.overlap !== 'allow';
}

/** Unless the schedule itself held the slots back, the record also gives the outside cause. */
function dropAsMissed(
  working: WorkingState,
  plan: Plan,
  entry: BacklogEntry,
  reason: string,
): void {
  const definition = entry.definition ?? working.definition;
  const hasOutsideCause = definition !== undefined && !waitsForEarlierRun(working, plan);
  const cause = hasOutsideCause ? working.context.missCause : undefined;
  if (hasOutsideCause && cause === undefined) {
    const { queue } = working.routeFor(definition);
    working.unexplainedMiss = { job: definition.job, queue, dueAt: entry.last };
  }
  dropFromBacklog(working, entry, 'missed', cause ? `${reason} ${cause}` : reason);
}

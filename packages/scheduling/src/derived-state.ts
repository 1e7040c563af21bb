import { oldestInBacklog } from './backlog.ts';
import { isWaitingToStartDelay, upcomingSlot } from './next-slot.ts';
import { backlogRunOf, isBlocked } from './pending-runs.ts';
import type { ScheduleStatus } from './types/state.ts';
import type { WorkingState } from './working-state.ts';

/** Runs are enqueued this long before their slots, so that many can start at the same instant. */
export const LOOKAHEAD_MS = 3000;
const RETRY_BROKEN_MS = 30_000;
/** The minimum time between a ticker's visits to a schedule for which it can create no run. */
const MIN_REVISIT_MS = 1000;

/** Recomputes the fields that are derived from the rest of the state, after every mutation. */
export function deriveStatus(working: WorkingState): void {
  const { state, plan, exists } = working;
  // A process that lacks a custom rule cannot tell whether the rule works, so it leaves `broken`.
  const lacksRule = plan !== undefined && plan.timeline.missingRules.length > 0;
  if (!lacksRule) state.broken = exists ? (working.damage ?? working.ruleFailure) : undefined;
  if (plan || !exists) state.rule = plan?.timeline.ruleNames[0];
  state.upcoming = upcomingSlot(working);
  state.status = exists ? statusOf(working) : undefined;
}

function statusOf(working: WorkingState): ScheduleStatus {
  const { state, plan, now } = working;
  if (state.broken || !plan) return 'broken';
  if (working.paused) return 'paused';
  const runsAtReboot =
    plan.timeline.atStart && !working.isExhausted && (plan.definition.endAt ?? now) >= now;
  const hasSlots = state.upcoming !== undefined || state.seek || oldestInBacklog(working, 'slot');
  return hasSlots || runsAtReboot || isWaitingToStartDelay(working) ? 'active' : 'finished';
}

/** Returns when a ticker should next process the schedule, or `undefined` if none needs to. */
export function wakeTime(working: WorkingState): number | undefined {
  const { state, now } = working;
  let at = working.plan ? wakeTimeForSlots(working) : Infinity;
  for (const open of [working.pendingRuns, working.activeRuns, working.abandoned]) {
    for (const { checkAt } of open) at = Math.min(at, checkAt);
  }
  if (state.broken && !state.lost) at = Math.min(at, now + RETRY_BROKEN_MS);
  return at === Infinity ? undefined : at;
}

function wakeTimeForSlots(working: WorkingState): number {
  const { state, now, plan } = working;
  const needsRule = state.seek || (!plan?.slots && working.backlog.some(({ count }) => count > 1));
  if (needsRule && !state.broken) {
    // A ticker that has the custom rule must take over. Tickers claim a schedule by its first rule,
    // so one that has the first but lacks a second waits, or it would claim the schedule in a loop.
    return working.context.rules?.[state.rule ?? ''] ? now + MIN_REVISIT_MS : now;
  }
  if (working.paused) return state.pause?.until ?? Infinity;

  const nextSlot = Math.min(state.next ?? Infinity, state.extra?.[0] ?? Infinity);
  const oldest = oldestInBacklog(working, 'slot');
  const blocked = isBlocked(working);
  // A ticker must create the run: at once for a slot that is due, or shortly before the next slot.
  if (!blocked && !backlogRunOf(working, 'slot')) {
    if (oldest?.count === 1) return now;
    return Math.max(now, Math.min(nextSlot, (state.upcoming ?? Infinity) - LOOKAHEAD_MS));
  }
  // The active run must be cancelled as soon as the next slot is due.
  if (plan?.overlap === 'replace' && blocked) return nextSlot;
  // The next slot's run is already in BullMQ, and the worker that fetches it advances the schedule.
  // If no worker does, a ticker records the miss promptly, before its cause (such as a pause) ends.
  if (!blocked && !oldest) return Math.max(earliestMiss(working), now + MIN_REVISIT_MS);
  // Slots are waiting or blocked, so a ticker only has to record those that are skipped or missed.
  const startWithin = oldest && working.planForEntry(oldest)?.startWithin;
  const expiry = oldest && startWithin !== undefined ? oldest.start + startWithin + 1 : Infinity;
  return Math.max(Math.min(nextSlot, expiry), now + MIN_REVISIT_MS);
}

/**
 * Estimates when the next slot will be missed if its run does not begin. It assumes that the interval
 * before that slot repeats, which saves evaluating the rule.
 */
function earliestMiss(working: WorkingState): number {
  const { state, plan } = working;
  const { next = Infinity, cursor = state.createdAt } = state;
  const supersededAt = plan?.missed === 'all' ? Infinity : next + (next - cursor);
  const start = backlogRunOf(working, 'slot')?.notBefore ?? Infinity;
  return Math.min(supersededAt, start + (plan?.startWithin ?? Infinity) + 1);
}

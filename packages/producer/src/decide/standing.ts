import type { ScheduleStatus } from '@duly/store';
import type { Draft } from './draft.ts';
import { headOf } from './owed.ts';
import { isBlocked, laneTicket } from './tickets.ts';
import { isResting, upcoming } from './upcoming.ts';

/** Slots get their tickets this far ahead, so that a herd is in its queue before it is due. */
export const LOOKAHEAD_MS = 3000;
const RETRY_BROKEN_MS = 30_000;
/** While slots only pass by, a ticker records them no more often than this. */
const RECORD_EVERY_MS = 1000;

/** Fills in the parts of the state that follow from the rest. */
export function updateStanding(draft: Draft): void {
  const { state, plan, exists } = draft;
  const lacksRule = plan !== undefined && plan.timeline.missingRules.length > 0;
  if (!lacksRule) state.broken = exists ? (draft.damage ?? draft.ruleFailure) : undefined;
  if (plan || !exists) state.rule = plan?.timeline.ruleNames[0];
  state.upcoming = upcoming(draft);
  state.status = exists ? statusOf(draft) : undefined;
}

function statusOf(draft: Draft): ScheduleStatus {
  const { state, plan, now } = draft;
  if (state.broken || !plan) return 'broken';
  if (draft.paused) return 'paused';
  const atStart = plan.timeline.atStart && !draft.spent && (plan.definition.endAt ?? now) >= now;
  const hasMore = state.upcoming !== undefined || state.seek || headOf(draft, 'slot');
  return hasMore || atStart || isResting(draft) ? 'active' : 'finished';
}

/** When a ticker next has something to do for the schedule. */
export function wakeTime(draft: Draft): number | undefined {
  const { state, now } = draft;
  let at = draft.plan ? slotWake(draft) : Infinity;
  at = draft.tickets.reduce(soonerCheck, at);
  at = draft.begun.reduce(soonerCheck, at);
  at = draft.lingering.reduce(soonerCheck, at);
  if (state.broken && !state.lost) at = Math.min(at, now + RETRY_BROKEN_MS);
  return at === Infinity ? undefined : at;
}

function soonerCheck(at: number, { checkAt }: { checkAt: number }): number {
  return Math.min(at, checkAt);
}

function slotWake(draft: Draft): number {
  const { state, now, plan } = draft;
  const needsRule = state.seek || (!plan?.slots && draft.owed.some(({ count }) => count > 1));
  if (needsRule && !state.broken) {
    // A ticker can have a schedule's first rule and lack its second. It must not spin on that.
    return draft.setting.rules?.[state.rule ?? ''] ? now + RECORD_EVERY_MS : now;
  }
  if (draft.paused) return state.pause?.until ?? Infinity;

  const next = Math.min(state.next ?? Infinity, state.extra?.[0] ?? Infinity);
  const head = headOf(draft, 'slot');
  const blocked = isBlocked(draft);
  if (!blocked && !laneTicket(draft, 'slot')) {
    if (head?.count === 1) return now;
    return Math.max(now, Math.min(next, (state.upcoming ?? Infinity) - LOOKAHEAD_MS));
  }
  if (plan?.overlap === 'replace' && blocked) return next;
  // A ticket for a slot to come is seen to by the worker that takes it, or at its check.
  if (!blocked && !head) return Infinity;
  const startWithin = head && draft.planOfOwed(head)?.startWithin;
  const expiry = head && startWithin !== undefined ? head.start + startWithin + 1 : Infinity;
  return Math.max(Math.min(next, expiry), now + RECORD_EVERY_MS);
}

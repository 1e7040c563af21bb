import { DulyError, show } from '@duly/errors';
import type { Timeline } from '@duly/schedule';
import type { Ticket } from '@duly/store';
import type { Draft } from './draft.ts';
import type { Plan } from './plan.ts';
import { reasons } from './reasons.ts';
import { stopAll } from './run-ends.ts';
import { issueTicket } from './tickets.ts';
import { upcoming } from './upcoming.ts';

// Runs and slots that someone asks for, beside those of the rule.

/** Bounds a schedule's state, which holds each of these. */
const MAX_OPEN = 100;

export function mustExist(draft: Draft): void {
  if (draft.exists) return;
  throw new DulyError(
    'SCHEDULE_NOT_FOUND',
    `There is no schedule ${show(draft.id)}. schedules.list() shows those that exist.`,
  );
}

export function runNow(draft: Draft, delay = 0): Ticket {
  const { definition, overlap } = workingPlan(draft);
  checkRoom(draft, draft.tickets.length, 'runs that have not begun');
  if (overlap === 'replace') stopAll(draft, reasons.replaced);
  const dueAt = draft.now + delay;
  const { edition } = draft;
  return issueTicket(draft, definition, { trigger: 'manual', dueAt, notBefore: dueAt, edition });
}

/** The run of `@reboot` for a worker that has started. */
export function runAtStart(draft: Draft, worker: string): void {
  const { plan, now, edition, state } = draft;
  if (!plan?.timeline.atStart || draft.spent) return;
  const { startAt = now, endAt = now } = plan.definition;
  if (now < startAt || now > endAt) return;
  const run = { trigger: 'reboot', dueAt: now } as const;
  if (state.pause && draft.paused) {
    draft.record({ ...run, status: 'skipped', reason: reasons.paused(state.pause) });
  } else {
    issueTicket(draft, plan.definition, { ...run, notBefore: now, edition, worker });
  }
}

/** Owes a run for each slot from `from` to `to`, both included, and gives their number. */
export function backfill(draft: Draft, from: number, to: number): number {
  const slots = slotsOf(draft);
  if (slots.isRest || slots.atStart) {
    throw new DulyError(
      'INVALID_STATE',
      `Schedule ${show(draft.id)} cannot be backfilled, because a rest or @reboot has no slots in the past. Use runNow.`,
    );
  }
  const until = Math.min(to, draft.now);
  const [first, last] = [slots.next(from - 1), slots.lastIn(from - 1, until)];
  if (first === undefined || last === undefined) return 0;
  checkRoom(draft, draft.owed.length, 'backfills under way');
  const count = slots.count(from - 1, until);
  const { now, edition } = draft;
  draft.owed.push({ trigger: 'backfill', first, last, count, index: 0, start: now, edition });
  return count;
}

/** Moves the next run. The slot that it leaves is recorded as skipped when it comes. */
export function reschedule(draft: Draft, wanted: number): void {
  const { timeline, definition } = workingPlan(draft);
  const { state } = draft;
  if (draft.spent) {
    throw new DulyError(
      'INVALID_STATE',
      `Schedule ${show(draft.id)} has ended or reached its limit, so it has no next run to move. Edit it, or use runNow.`,
    );
  }
  const to = Math.max(wanted, draft.now, (state.cursor ?? 0) + 1);
  if (to > (definition.endAt ?? Infinity)) throw noRunAt(draft, to, 'after its endAt. Edit that');
  if (draft.paused && to < (state.pause?.until ?? to)) {
    throw noRunAt(draft, to, 'before its pause ends. Resume it');
  }
  if (timeline.isRest) {
    state.next = to;
    return;
  }
  const from = upcoming(draft);
  if (from === to) return;
  const moved = state.moved ?? [];
  checkRoom(draft, moved.length, 'moved runs');
  if (from !== undefined && state.extra?.includes(from)) {
    state.extra = state.extra.filter((at) => at !== from);
    for (const earlier of moved) if (earlier.to === from) earlier.to = to;
  } else if (from !== undefined) {
    state.moved = [...moved, { from, to }].sort((a, b) => a.from - b.from);
  }
  state.extra = [...new Set([...(state.extra ?? []), to])].sort((a, b) => a - b);
}

function noRunAt({ id }: Draft, at: number, whyAndWay: string): DulyError {
  return new DulyError(
    'INVALID_STATE',
    `Schedule ${show(id)} cannot run at ${new Date(at).toISOString()}, which is ${whyAndWay} first, or use runNow.`,
  );
}

function workingPlan(draft: Draft): Plan {
  mustExist(draft);
  if (draft.plan) return draft.plan;
  throw broken(draft, draft.damage);
}

function slotsOf(draft: Draft): Timeline {
  const { slots, timeline } = workingPlan(draft);
  if (!slots && draft.ruleFailure) throw broken(draft, draft.ruleFailure);
  // Without its rule, the timeline gives the error that says so.
  return slots ?? timeline;
}

function broken(draft: Draft, why: string | undefined): DulyError {
  return new DulyError(
    'SCHEDULE_BROKEN',
    `Schedule ${show(draft.id)} is broken. ${why} Set it again, or remove it.`,
  );
}

function checkRoom(draft: Draft, count: number, what: string): void {
  if (count < MAX_OPEN) return;
  throw new DulyError(
    'LIMIT_EXCEEDED',
    `Schedule ${show(draft.id)} has reached the limit of ${MAX_OPEN} ${what}. Wait for a worker to do them.`,
  );
}

import type { Owed } from '@duly/store';
import type { Draft } from './draft.ts';
import { headOf, owe, passOver, type Span, splitAfter, writeOff } from './owed.ts';
import { type Plan, startOf } from './plan.ts';
import { reasons } from './reasons.ts';
import { stopAll } from './run-ends.ts';
import { dropTicket, laneTicket } from './tickets.ts';

/**
 * Brings a schedule up to `now`: each slot that has come due is owed a run, or has a record of why
 * it gets none. Every change settles first. So whether the schedule was paused or busy has not
 * changed since the last settling, and holds for all the slots since, however many.
 */
export function settle(draft: Draft): void {
  const { plan, state } = draft;
  if (!plan) return;
  if (state.seek && plan.slots) moveCursor(draft, plan, state.cursor ?? state.createdAt);
  while (takeNext(draft, plan));
  if (state.pause && !draft.paused && !state.seek) state.pause = undefined;
  if (draft.owed.length === 0) return;

  cancelMarkedSlot(draft);
  // The usual case: one slot, which nothing can expire or supersede.
  const [only] = draft.owed;
  const isLone = draft.owed.length === 1 && only?.count === 1 && !only.definition;
  if (isLone && plan.startWithin === undefined) return;
  const slots = () => draft.owed.filter(({ trigger }) => trigger === 'slot');
  for (const owed of slots()) expire(draft, owed);
  const left = slots();
  for (const owed of left) supersede(draft, owed, owed === left.at(-1));
  for (const trigger of ['slot', 'backfill'] as const) {
    const head = headOf(draft, trigger);
    if (head) splitAfter(draft, head, head.first, 1);
  }
}

/** Makes `next` the rule's first slot after `cursor`, or notes that it is still to be found. */
export function moveCursor({ state }: Draft, { slots }: Plan, cursor: number): void {
  state.cursor = cursor;
  state.next = slots?.next(cursor);
  state.seek = slots ? undefined : true;
}

/** Takes in the oldest due slots that share a fate. False if none is due. */
function takeNext(draft: Draft, plan: Plan): boolean {
  const { state, now } = draft;
  const extra = state.seek ? Infinity : (state.extra?.[0] ?? Infinity);
  const first = Math.min(state.next ?? Infinity, extra);
  if (first > now) return false;

  const moved = first === extra ? undefined : state.moved?.find(({ from }) => from === first);
  const pauseEnd = state.pause ? (state.pause.until ?? Infinity) : -Infinity;
  const span: Span = { trigger: 'slot', first, last: first, count: 1, index: state.taken ?? 0 };
  if (first === extra) state.extra?.shift();
  if (first === state.next) moveCursor(draft, plan, first);

  let bound = Math.min(now, extra - 1, first < pauseEnd ? pauseEnd - 1 : Infinity);
  if (state.moved) bound = Math.min(bound, ...state.moved.map(({ from }) => from - 1));
  if (plan.slots && state.next !== undefined && state.next <= bound) {
    span.last = plan.slots.lastIn(first, bound) ?? first;
    span.count += plan.slots.count(first, bound);
    moveCursor(draft, plan, span.last);
  }
  state.taken = span.index + span.count;
  state.moved &&= state.moved.filter(({ from }) => from > span.last);

  if (moved) passOver(draft, span, 'skipped', reasons.moved(moved.to));
  else if (state.pause && first < pauseEnd) {
    passOver(draft, span, 'skipped', reasons.paused(state.pause));
  } else if (draft.busy && plan.overlap === 'skip') {
    passOver(draft, span, 'skipped', reasons.overlap(draft));
  } else {
    owe(draft, plan, span, first !== extra);
    if (plan.overlap === 'replace') stopAll(draft, reasons.replaced);
  }
  return true;
}

/** A run can be cancelled shortly before its slot. The record waits until the slot is due. */
export function cancelMarkedSlot(draft: Draft): void {
  for (const trigger of ['slot', 'backfill'] as const) {
    const [ticket, head] = [laneTicket(draft, trigger), headOf(draft, trigger)];
    if (!ticket?.stop || !head || head.first !== ticket.dueAt) continue;
    splitAfter(draft, head, head.first, 1);
    draft.owed.splice(draft.owed.indexOf(head), 1);
    dropTicket(draft, ticket, 'cancelled', ticket.stop);
  }
}

function expire(draft: Draft, owed: Owed): void {
  const plan = draft.planOfOwed(owed);
  if (plan?.startWithin === undefined) return;
  const cutoff = draft.now - plan.startWithin;
  if (owed.start >= cutoff) return;
  // Jitter never reaches the next slot, so only the newest slot before the cutoff is in doubt.
  let last = plan.slots?.lastIn(owed.first, Math.min(cutoff - 1, owed.last)) ?? owed.first;
  if (last > owed.first && startOf(plan, last) >= cutoff) {
    last = plan.slots?.lastIn(owed.first, last - 1) ?? owed.first;
  }
  if (splitAfter(draft, owed, last))
    writeOff(draft, owed, 'missed', reasons.late(plan.startWithin));
}

function supersede(draft: Draft, owed: Owed, isNewest: boolean): void {
  const plan = draft.planOfOwed(owed);
  if (!plan || plan.missed === 'all' || (isNewest && owed.count === 1)) return;
  if (isNewest) {
    const last = plan.slots?.lastIn(owed.first, owed.last - 1) ?? owed.first;
    if (!splitAfter(draft, owed, last, owed.count - 1)) return;
  }
  writeOff(draft, owed, 'missed', reasons.superseded(draft.busy && plan.overlap !== 'allow'));
}

import type { Outcome, Owed } from '@duly/store';
import type { Draft } from './draft.ts';
import { type Plan, startOf } from './plan.ts';

export type Span = Pick<Owed, 'trigger' | 'first' | 'last' | 'count' | 'index' | 'definition'>;

/** The oldest slots of a trigger that have no outcome yet. */
export function headOf(draft: Draft, trigger: Owed['trigger']): Owed | undefined {
  return draft.owed.find((owed) => owed.trigger === trigger);
}

/** Splits `owed` after the slot `last`, and leaves it as the first part. False if that needs a rule. */
export function splitAfter(draft: Draft, owed: Owed, last: number, count?: number): boolean {
  if (last >= owed.last) return true;
  const plan = draft.planOfOwed(owed);
  if (!plan?.slots) return false;
  const taken = count ?? 1 + plan.slots.count(owed.first, last);
  const rest = owed.count - taken;
  if (rest <= 0) return true;
  // A custom rule, or a zone's rules, may have changed since the slots were counted.
  const first = rest === 1 ? owed.last : Math.min(plan.slots.next(last) ?? owed.last, owed.last);
  const tail = {
    ...owed,
    first,
    count: rest,
    index: owed.index + taken,
    start: startOf(plan, first),
  };
  draft.owed.splice(draft.owed.indexOf(owed) + 1, 0, tail);
  Object.assign(owed, { last, count: taken });
  return true;
}

export function owe(draft: Draft, plan: Plan, span: Span, joinable: boolean): void {
  const tail = draft.owed.findLast((owed) => owed.trigger === 'slot');
  const joins =
    joinable &&
    tail?.edition === draft.edition &&
    tail !== headOf(draft, 'slot') &&
    tail.index + tail.count === span.index &&
    plan.slots?.has(tail.last);
  if (joins) Object.assign(tail, { last: span.last, count: tail.count + span.count });
  else {
    const { trigger, first, last, count, index } = span;
    const start = startOf(plan, first);
    draft.owed.push({ trigger, first, last, count, index, start, edition: draft.edition });
  }
}

/** Gives owed slots an outcome in place of runs. */
export function writeOff(
  draft: Draft,
  owed: Owed,
  status: Outcome['status'],
  reason: string,
): void {
  draft.owed.splice(draft.owed.indexOf(owed), 1);
  passOver(draft, owed, status, reason);
}

/** Records slots that make no run. Neighbours with one reason share a record. */
export function passOver(
  draft: Draft,
  span: Span,
  status: Outcome['status'],
  reason: string,
): void {
  const { trigger, first, last, count, index, definition } = span;
  const outcome: Outcome = { status, trigger, dueAt: first, reason };
  if (count > 1) Object.assign(outcome, { until: last, count });
  if (trigger === 'backfill') {
    draft.record({ ...outcome, filedAt: draft.now }, definition);
    return;
  }
  draft.announce(outcome, definition);
  const { gap } = draft.state;
  if (gap?.end === index && gap.status === status && gap.reason === reason) {
    Object.assign(gap, { until: last, count: (gap.count ?? 1) + count, end: index + count });
    return;
  }
  closeGap(draft);
  draft.state.gap = { ...outcome, end: index + count };
}

export function closeGap(draft: Draft): void {
  if (!draft.state.gap) return;
  const { end: _, ...outcome } = draft.state.gap;
  draft.outcomes.push(outcome);
  draft.state.gap = undefined;
}

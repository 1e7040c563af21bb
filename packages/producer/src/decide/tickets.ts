import type { Definition, Outcome, Owed, Ticket } from '@duly/store';
import type { Draft } from './draft.ts';
import { headOf } from './owed.ts';
import { readRunId } from './run-id.ts';

// A ticket is a place in a queue. Slots are one lane and backfilled slots another, and a lane has
// one ticket: a worker that takes it begins whichever slot is then the oldest owed. So nothing piles
// up in a queue, and a schedule that is always overtaken by its next slot still keeps its place.

/** How long a ticket may stay `new` before a ticker adds its run again. */
export const ADD_WITHIN_MS = 2000;
/** Bounds a schedule's state, which holds every open run. */
const MAX_BEGUN = 1000;

export function isLaneTicket({ trigger, reopens }: Ticket): boolean {
  return (trigger === 'slot' || trigger === 'backfill') && !reopens;
}

export function laneTicket(draft: Draft, trigger: Owed['trigger']): Ticket | undefined {
  return draft.tickets.find((ticket) => ticket.trigger === trigger && !ticket.reopens);
}

/** The oldest owed slots of a ticket's lane. */
export function laneHead(draft: Draft, ticket: Ticket): Owed | undefined {
  return headOf(draft, ticket.trigger === 'slot' ? 'slot' : 'backfill');
}

/** No further run may begin until an earlier one has ended. */
export function isBlocked(draft: Draft): boolean {
  const overlap = draft.plan?.overlap ?? 'allow';
  return overlap === 'allow' ? draft.begun.length >= MAX_BEGUN : draft.busy;
}

/** The longer a run has been open, the less often BullMQ is asked about it. */
export function nextCheck(now: number, since: number): number {
  return Math.max(now, since) + Math.min(Math.max(Math.round((now - since) / 2), 5000), 30_000);
}

type Wanted = Pick<Ticket, 'trigger' | 'dueAt' | 'notBefore' | 'edition' | 'worker'>;

export function issueTicket(draft: Draft, definition: Definition, wanted: Wanted): Ticket {
  const { trigger, dueAt, notBefore, edition, worker } = wanted;
  const ticket: Ticket = {
    runId: draft.newRunId(trigger === 'backfill' ? draft.now : dueAt),
    trigger,
    dueAt,
    notBefore,
    edition,
    worker,
    queue: draft.routeFor(definition).queue,
    phase: 'new',
    checkAt: draft.now + ADD_WITHIN_MS,
  };
  draft.tickets.push(ticket);
  addRun(draft, definition, ticket);
  return ticket;
}

export function addRun(draft: Draft, definition: Definition, ticket: Ticket): void {
  const { runId, queue, dueAt, notBefore } = ticket;
  const { job, input } = definition;
  const { priority } = draft.routeFor(definition);
  const trigger = ticket.trigger === 'slot' ? undefined : ticket.trigger;
  const data = { input, dueAt, scheduleId: draft.id, trigger };
  draft.effects.push({
    kind: 'add',
    run: { runId, queue, job, data, priority, notBefore, now: draft.now },
  });
}

export function takeTicket(draft: Draft, ticket: Ticket): void {
  draft.tickets.splice(draft.tickets.indexOf(ticket), 1);
}

export function withdrawTicket(draft: Draft, ticket: Ticket): void {
  takeTicket(draft, ticket);
  draft.effects.push({ kind: 'remove', run: ticket });
}

/** Withdraws a ticket whose run is due, and records why. */
export function dropTicket(
  draft: Draft,
  ticket: Ticket,
  status: Outcome['status'],
  reason: string,
) {
  withdrawTicket(draft, ticket);
  return draft.record({ ...ticket.reopens, ...identityOf(ticket), status, reason });
}

/** The fields by which a run is known in history. */
export function identityOf(run: Pick<Ticket, 'runId' | 'trigger' | 'dueAt'>) {
  const { runId, trigger, dueAt } = run;
  // A backfill is filed by when it was done, or the next trimming of history would take it first.
  const filedAt = trigger === 'backfill' ? readRunId(runId)?.filedAt : undefined;
  return { runId, trigger, dueAt, filedAt };
}

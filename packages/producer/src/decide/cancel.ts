import type { Draft } from './draft.ts';
import { stopRun } from './run-ends.ts';
import { cancelMarkedSlot } from './settle.ts';
import { dropTicket, isLaneTicket, laneHead } from './tickets.ts';

/** Cancels one of the schedule's runs, whether it has begun or not. One that has ended is left. */
export function cancel(draft: Draft, runId: string, reason: string): void {
  const begun = draft.begun.find((run) => run.runId === runId);
  const ticket = draft.tickets.find((run) => run.runId === runId);
  if (begun) stopRun(draft, begun, reason);
  else if (ticket && !isLaneTicket(ticket)) dropTicket(draft, ticket, 'cancelled', reason);
  else if (ticket) {
    Object.assign(ticket, { stop: reason, dueAt: laneHead(draft, ticket)?.first ?? ticket.dueAt });
    cancelMarkedSlot(draft);
  }
}

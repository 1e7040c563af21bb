import type { Definition, Owed, Ticket } from '@duly/store';
import type { Draft } from './draft.ts';
import { headOf } from './owed.ts';
import { startOf } from './plan.ts';
import { isBlocked, issueTicket, laneTicket, nextCheck, withdrawTicket } from './tickets.ts';
import { upcoming } from './upcoming.ts';

/** The slot that a lane's ticket would begin. */
export interface Target {
  dueAt: number;
  notBefore: number;
  edition: number;
  definition: Definition;
}

/** The oldest owed slot, or else the next to come. */
function targetOf(draft: Draft, trigger: Owed['trigger']): Target | undefined {
  const { plan } = draft;
  if (!plan) return undefined;
  const head = headOf(draft, trigger);
  if (head) {
    const { first, start, edition, definition = plan.definition } = head;
    return head.count > 1 ? undefined : { dueAt: first, notBefore: start, edition, definition };
  }
  const slot = trigger === 'slot' ? upcoming(draft) : undefined;
  if (slot === undefined) return undefined;
  const notBefore = startOf(plan, slot);
  return { dueAt: slot, notBefore, edition: draft.edition, definition: plan.definition };
}

/** Makes the tickets match what is owed, and lets a parked run go once it may. */
export function updateTickets(draft: Draft): void {
  const blocked = isBlocked(draft);
  review(draft, 'slot');
  review(draft, 'backfill');
  if (blocked) return;
  unpark(draft);

  const { horizon } = draft.setting;
  if (horizon) issue(draft, 'slot', horizon(draft.now));
  // A backfill takes only the turns that nothing else wants.
  const wanted = draft.tickets.some(({ notBefore }) => notBefore <= draft.now);
  if (!wanted || draft.plan?.overlap === 'allow') issue(draft, 'backfill', Infinity);
}

function review(draft: Draft, trigger: Owed['trigger']): void {
  const ticket = laneTicket(draft, trigger);
  if (ticket && !retarget(draft, ticket, targetOf(draft, trigger))) withdrawTicket(draft, ticket);
}

/** False if the ticket's run cannot serve the target. */
function retarget(draft: Draft, ticket: Ticket, target: Target | undefined): boolean {
  if (target?.edition !== ticket.edition) return false;
  if (draft.routeFor(target.definition).queue !== ticket.queue) return false;
  if (target.dueAt === ticket.dueAt) return true;
  if (ticket.stop || target.dueAt > draft.now || ticket.notBefore > draft.now) return false;
  ticket.dueAt = target.dueAt;
  return true;
}

function issue(draft: Draft, trigger: Owed['trigger'], horizon: number): void {
  if (laneTicket(draft, trigger)) return;
  const target = targetOf(draft, trigger);
  if (!target || target.dueAt > horizon) return;
  const { definition, dueAt, notBefore, edition } = target;
  issueTicket(draft, definition, { trigger, dueAt, notBefore, edition });
}

function unpark(draft: Draft): void {
  const ticket = draft.tickets.find(({ phase }) => phase === 'parked');
  if (!ticket) return;
  ticket.phase = 'queued';
  ticket.checkAt = nextCheck(draft.now, draft.now);
  draft.effects.push({ kind: 'promote', run: ticket });
}

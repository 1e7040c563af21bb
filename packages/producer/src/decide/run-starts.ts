import type { Begun, Definition, Filed, Outcome, StoredRun, Ticket } from '@duly/store';
import type { Draft } from './draft.ts';
import { closeGap } from './owed.ts';
import { reasons } from './reasons.ts';
import { closeRun } from './run-ends.ts';
import {
  identityOf,
  isBlocked,
  isLaneTicket,
  laneHead,
  nextCheck,
  takeTicket,
  withdrawTicket,
} from './tickets.ts';
import { finish } from './withdraw.ts';

export interface Arrival {
  run: Pick<StoredRun, 'runId' | 'queue' | 'deliveries' | 'attemptsMade'>;
  worker: string;
  /** A limit that skips is full, for this reason. */
  refusal?: string;
  expectedDuration?: number;
}

export type Verdict =
  | { kind: 'go'; begun: Begun; first: boolean; definition: Definition | undefined }
  /** It is not due yet. */
  | { kind: 'early'; until: number }
  /** It must wait for an earlier run to end. */
  | { kind: 'blocked' }
  /** It is for another worker. */
  | { kind: 'elsewhere' }
  /** It has an outcome already. */
  | { kind: 'over'; outcome: Outcome }
  /** It was withdrawn, or a later delivery has it. */
  | { kind: 'void' };

export function isOpen(
  state: Partial<Pick<Draft, 'tickets' | 'begun'>> | undefined,
  runId: string,
) {
  const is = (run: { runId: string }) => run.runId === runId;
  return Boolean(state?.tickets?.some(is) || state?.begun?.some(is));
}

/** Whether a run that has ended is back in its queue because someone retried it. */
export function isRetried(
  ended: Pick<Outcome, 'status' | 'attempts'>,
  run: Pick<StoredRun, 'attemptsMade'>,
): boolean {
  const ran = ended.status === 'failed' || ended.status === 'succeeded';
  return ran && run.attemptsMade >= (ended.attempts ?? 1);
}

/** Decides whether the run that a worker holds may start, and if so notes that it has. */
export function begin(draft: Draft, arrival: Arrival): Verdict {
  const { runId, deliveries, attemptsMade } = arrival.run;
  const { now, definition } = draft;
  const begun = draft.begun.find((run) => run.runId === runId);
  if (begun) {
    if (deliveries < begun.delivery) return { kind: 'void' };
    if (begun.stop) {
      const outcome = closeRun(draft, begun, { status: 'cancelled', reason: begun.stop });
      draft.announce(outcome);
      return { kind: 'over', outcome };
    }
    // The same delivery comes twice only when the reply to its first beginning was lost.
    const first = deliveries === begun.delivery && !begun.restarted;
    if (deliveries > begun.delivery) begun.restarted = true;
    Object.assign(begun, { delivery: deliveries, attempts: attemptsMade + 1, error: undefined });
    begun.slowAt = slowAt(now, arrival);
    return { kind: 'go', begun, first, definition };
  }

  const ticket = draft.tickets.find((candidate) => candidate.runId === runId);
  if (!ticket) return { kind: 'void' };
  if (ticket.worker !== undefined && ticket.worker !== arrival.worker) return { kind: 'elsewhere' };
  if (ticket.phase === 'new') ticket.phase = 'queued';
  const hold = isLaneTicket(ticket) ? aim(draft, ticket) : undefined;
  if (hold) return hold;
  if (ticket.notBefore > now) return { kind: 'early', until: ticket.notBefore };
  if (isBlocked(draft)) return { kind: 'blocked' };

  takeTicket(draft, ticket);
  const head = isLaneTicket(ticket) ? laneHead(draft, ticket) : undefined;
  draft.owed = draft.owed.filter((owed) => owed !== head);
  if (arrival.refusal !== undefined) {
    const outcome = { ...identityOf(ticket), status: 'skipped', reason: arrival.refusal } as const;
    return { kind: 'over', outcome: draft.record(outcome) };
  }
  return { kind: 'go', begun: start(draft, ticket, arrival), first: true, definition };
}

/** A worker has delayed a blocked run. Whatever ends the earlier run then ends that delay. */
export function park(draft: Draft, runId: string): void {
  const ticket = draft.tickets.find((candidate) => candidate.runId === runId);
  if (ticket) ticket.phase = 'parked';
}

/** Takes a retried run's entry out of history, and gives the run a ticket again. */
export function reopen(draft: Draft, run: StoredRun, filed: Filed | undefined): void {
  const { runId, queue, attemptsMade, data } = run;
  const reopens: Outcome = filed?.outcome ?? {
    status: 'failed',
    trigger: 'manual',
    dueAt: data.dueAt,
    attempts: attemptsMade,
  };
  if (isOpen(draft, runId) || !isRetried(reopens, run) || attemptsMade === 0) return;
  const { now, edition } = draft;
  const { trigger, dueAt } = reopens;
  const checkAt = nextCheck(now, now);
  draft.reopened = filed?.entry;
  draft.tickets.push({
    runId,
    trigger,
    dueAt,
    queue,
    checkAt,
    notBefore: now,
    edition,
    phase: 'queued',
    reopens,
  });
}

/** Points a lane's ticket at the oldest owed slot, or says why it cannot begin one. */
function aim(draft: Draft, ticket: Ticket): Verdict | undefined {
  const head = laneHead(draft, ticket);
  if (!head && ticket.dueAt > draft.now) return { kind: 'early', until: ticket.notBefore };
  if (!draft.plan || head?.count !== 1 || head.edition !== ticket.edition || ticket.stop) {
    withdrawTicket(draft, ticket);
    return { kind: 'void' };
  }
  ticket.dueAt = head.first;
  if (ticket.trigger === 'slot') ticket.notBefore = head.start;
  return undefined;
}

function slowAt(now: number, { expectedDuration }: Arrival): number | undefined {
  return expectedDuration === undefined ? undefined : now + expectedDuration;
}

function start(draft: Draft, ticket: Ticket, arrival: Arrival): Begun {
  const { run } = arrival;
  const { state, now } = draft;
  const { runId, trigger, dueAt, queue, reopens } = ticket;
  const begun: Begun = {
    runId,
    trigger,
    dueAt,
    queue,
    checkAt: nextCheck(now, now),
    startedAt: reopens?.startedAt ?? now,
    attempts: run.attemptsMade + 1,
    delivery: run.deliveries,
    slowAt: slowAt(now, arrival),
  };
  draft.begun.push(begun);
  if (reopens) return begun;
  state.runCount = (state.runCount ?? 0) + 1;
  if (trigger !== 'slot' && trigger !== 'reboot') return begun;
  state.slotCount = (state.slotCount ?? 0) + 1;
  closeGap(draft);
  if (draft.spent) finish(draft, reasons.limit);
  return begun;
}

import { hash } from '@duly/schedule';
import type { Begun, Outcome, PlacedRun, RunAddress, State, Ticket } from '@duly/store';
import { cancel } from './cancel.ts';
import type { Draft } from './draft.ts';
import { reasons } from './reasons.ts';
import { closeRun } from './run-ends.ts';
import { ADD_WITHIN_MS, addRun, dropTicket, nextCheck } from './tickets.ts';

// A run can leave its queue without a worker's word: it is removed in Bull Board, say. So tickers
// compare open runs with BullMQ now and then.

const SPREAD_MS = 2000;

/** What was found, after the schedule was read. */
export interface Findings {
  runs: Map<string, PlacedRun | undefined>;
  liveWorkers: Set<string> | undefined;
}

/** What a ticker must find out before it sweeps. */
export function toCheck(state: State | undefined, now: number) {
  const due = <T extends { checkAt: number }>(list: T[] = []) =>
    list.filter(({ checkAt }) => checkAt <= now);
  const tickets = due(state?.tickets).filter(({ phase }) => phase !== 'new');
  const runs: RunAddress[] = [...tickets, ...due(state?.begun)];
  const workers = due(state?.lingering).length > 0 || tickets.some(({ worker }) => worker);
  return { runs, workers };
}

export function sweep(draft: Draft, { runs, liveWorkers }: Findings): void {
  const { now } = draft;
  for (const ticket of [...draft.tickets]) {
    if (ticket.phase === 'new' && ticket.checkAt <= now) addAgain(draft, ticket);
    else if (runs.has(ticket.runId))
      checkTicket(draft, ticket, runs.get(ticket.runId), liveWorkers);
  }
  for (const begun of [...draft.begun]) {
    if (runs.has(begun.runId)) checkBegun(draft, begun, runs.get(begun.runId));
  }
  if (liveWorkers)
    draft.lingering = draft.lingering.filter(({ worker }) => liveWorkers.has(worker));
  // What was not looked up is spread out, so that it does not all come due together again.
  for (const open of [...draft.tickets, ...draft.begun, ...draft.lingering]) {
    if (open.checkAt <= now)
      open.checkAt = nextCheck(now, now) + (hash(`${open.runId}${now}`) % SPREAD_MS);
  }
}

/** BullMQ has these tickets' runs, so one that is missing from now on was removed. */
export function confirm(draft: Draft, runIds: string[]): void {
  for (const ticket of draft.tickets) {
    if (ticket.phase !== 'new' || !runIds.includes(ticket.runId)) continue;
    ticket.phase = 'queued';
    ticket.checkAt = nextCheck(draft.now, ticket.notBefore);
  }
}

/** Whoever gave out the ticket may have died before BullMQ had its run. Adding is safe to repeat. */
function addAgain(draft: Draft, ticket: Ticket): void {
  const owed = draft.owed.find(({ edition }) => edition === ticket.edition);
  const definition = owed?.definition ?? draft.definition;
  ticket.checkAt = draft.now + ADD_WITHIN_MS;
  if (definition) addRun(draft, definition, ticket);
}

function checkTicket(draft: Draft, ticket: Ticket, run: PlacedRun | undefined, live?: Set<string>) {
  ticket.checkAt = nextCheck(draft.now, ticket.notBefore);
  if (!run || run.place === 'completed' || run.place === 'failed') {
    cancel(draft, ticket.runId, reasons.gone);
  } else if (ticket.worker !== undefined && live && !live.has(ticket.worker)) {
    dropTicket(draft, ticket, 'missed', reasons.workerGone);
  } else if (run.place === 'delayed' && ticket.phase === 'queued' && ticket.notBefore < draft.now) {
    // The process that was to end this delay may have died first.
    draft.effects.push({ kind: 'promote', run: ticket });
  }
}

function checkBegun(draft: Draft, begun: Begun, run: PlacedRun | undefined): void {
  begun.checkAt = nextCheck(draft.now, begun.startedAt);
  const ending = endingOf(run);
  if (ending) draft.announce(closeRun(draft, begun, ending));
  else if (begun.stop) draft.effects.push({ kind: 'stop', run: begun, reason: begun.stop });
}

function endingOf(
  run: PlacedRun | undefined,
): Pick<Outcome, 'status' | 'error' | 'reason'> | undefined {
  if (!run) return { status: 'cancelled', reason: reasons.gone };
  if (run.place === 'failed') return { status: 'failed', error: run.errors.at(-1) };
  if (run.place !== 'completed') return undefined;
  return run.returned && 'status' in run.returned ? run.returned : { status: 'succeeded' };
}

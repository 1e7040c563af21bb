import { filedAt, type Outcome, type Owed, type Ticket } from '@duly/store';
import type { Draft } from '../decide/draft.ts';
import { headOf } from '../decide/owed.ts';
import { identityOf, isBlocked, isLaneTicket, laneTicket } from '../decide/tickets.ts';
import { defined, toDate } from '../defined.ts';
import type { RunRecord, RunStatus } from '../runs/record.ts';
import type { Schedule } from './options.ts';

/** An entry of history, whether it has ended or not. */
export type Entry = Omit<Outcome, 'status'> & { status: RunStatus };

const WAITS_FOR_RUN = 'It waits for an earlier run to end.';

export function scheduleOf(draft: Draft): Schedule {
  const { id, state, definition = { job: '', when: '', timezone: 'UTC' } } = draft;
  const { pause, lastRun } = state;
  // Field by field, which for a list of thousands is several times as fast as leaving some out.
  const schedule = Object.assign({ id } as Schedule, definition as object);
  schedule.tags ??= [];
  if (definition.startAt !== undefined) schedule.startAt = new Date(definition.startAt);
  if (definition.endAt !== undefined) schedule.endAt = new Date(definition.endAt);
  schedule.createdAt = new Date(state.createdAt);
  schedule.state = state.status ?? 'broken';
  if (state.broken !== undefined) schedule.reason = state.broken;
  if (pause && draft.paused) {
    const { at, until, note } = pause;
    schedule.pause = defined({ at: new Date(at), until: toDate(until), note });
  }
  schedule.running = draft.busy;
  if (state.upcoming !== undefined) schedule.nextRunAt = new Date(state.upcoming);
  if (lastRun) schedule.lastRun = recordOfEntry(id, lastRun);
  if (state.lastSuccessAt !== undefined) schedule.lastSuccessAt = new Date(state.lastSuccessAt);
  schedule.runCount = state.runCount ?? 0;
  schedule.failures = state.failures ?? 0;
  return schedule;
}

export function recordOfEntry(
  scheduleId: string | undefined,
  entry: Omit<Entry, 'trigger'> & Partial<Entry>,
): RunRecord {
  const { status, runId, trigger, count, attempts, error, reason } = entry;
  return defined({
    status,
    dueAt: new Date(entry.dueAt),
    until: toDate(entry.until),
    count,
    runId,
    scheduleId,
    trigger,
    startedAt: toDate(entry.startedAt),
    finishedAt: toDate(entry.finishedAt),
    attempts,
    error: error && defined(error),
    reason,
  });
}

/** The part of history that is not in its sorted set: all that is open, and what was just decided. */
export function unfiledEntries(draft: Draft): Entry[] {
  const { gap } = draft.state;
  return [
    ...draft.outcomes,
    ...(gap ? [gap] : []),
    ...draft.owed.map((owed) => owedEntry(draft, owed)),
    ...draft.tickets
      .filter((ticket) => !isLaneTicket(ticket))
      .map((one) => ticketEntry(draft, one)),
    ...draft.begun.map((begun): Entry => {
      const { startedAt, attempts, error, stop } = begun;
      const status = error ? 'retrying' : 'running';
      const reason = stop && `It is being cancelled: ${stop}`;
      return { ...identityOf(begun), status, startedAt, attempts, error, reason };
    }),
  ];
}

/** An open run's entry. It may be for a slot that is not due yet, and so not in history. */
export function openEntry(draft: Draft, runId: string): Entry | undefined {
  const ticket = draft.tickets.find((candidate) => candidate.runId === runId);
  const entry = unfiledEntries(draft).find((candidate) => candidate.runId === runId);
  return entry ?? (ticket && ticketEntry(draft, ticket));
}

export function newestFirst(a: Entry, b: Entry): number {
  const key = ({ runId, dueAt, status }: Entry) => runId ?? `${dueAt}${status}`;
  return filedAt(b) - filedAt(a) || b.dueAt - a.dueAt || (key(a) < key(b) ? 1 : -1);
}

function ticketEntry(draft: Draft, ticket: Ticket): Entry {
  if (ticket.stop) return { ...identityOf(ticket), status: 'cancelled', reason: ticket.stop };
  const { reopens: { startedAt, attempts, error } = {} } = ticket;
  const due = ticket.notBefore <= draft.now;
  const reason = due && isBlocked(draft) ? WAITS_FOR_RUN : undefined;
  const status = ticket.reopens ? 'retrying' : due ? 'waiting' : 'delayed';
  return { ...identityOf(ticket), status, startedAt, attempts, error, reason };
}

function owedEntry(draft: Draft, owed: Owed): Entry {
  const { trigger, first, last, count } = owed;
  const due = owed.start <= draft.now;
  return {
    status: due ? 'waiting' : 'delayed',
    trigger,
    dueAt: first,
    ...(count > 1 ? { until: last, count } : {}),
    filedAt: trigger === 'backfill' ? draft.now : undefined,
    runId: owed === headOf(draft, trigger) ? laneTicket(draft, trigger)?.runId : undefined,
    reason: due && isBlocked(draft) ? WAITS_FOR_RUN : undefined,
  };
}

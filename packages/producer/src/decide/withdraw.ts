import type { State, Trigger } from '@duly/store';
import type { Draft } from './draft.ts';
import { writeOff } from './owed.ts';
import { reasons } from './reasons.ts';
import { dropTicket, isLaneTicket } from './tickets.ts';

/** Records as skipped all of these triggers that has not begun. A retry by hand is left alone. */
function withdraw(draft: Draft, triggers: readonly Trigger[], reason: string): void {
  for (const owed of draft.owed.filter(({ trigger }) => triggers.includes(trigger))) {
    writeOff(draft, owed, 'skipped', reason);
  }
  for (const ticket of [...draft.tickets]) {
    if (!triggers.includes(ticket.trigger) || isLaneTicket(ticket) || ticket.reopens) continue;
    dropTicket(draft, ticket, 'skipped', reason);
  }
}

/** Runs that were asked for with `runNow` still go ahead. */
export function pause(draft: Draft, options: Omit<NonNullable<State['pause']>, 'at'>): void {
  const { state } = draft;
  state.pause = { at: draft.paused && state.pause ? state.pause.at : draft.now, ...options };
  withdraw(draft, ['slot', 'backfill', 'immediate', 'reboot'], reasons.paused(state.pause));
}

export function resume(draft: Draft): void {
  const { state } = draft;
  if (!state.pause || !draft.paused) return;
  // Settling takes the pause away, once the slots that fell in it are accounted for.
  state.pause.until = draft.now;
  state.failures = undefined;
}

/** Leaves the schedule with no slot to come. */
export function finish(draft: Draft, reason: string): void {
  Object.assign(draft.state, {
    next: undefined,
    seek: undefined,
    extra: undefined,
    moved: undefined,
  });
  withdraw(draft, ['slot', 'reboot'], reason);
}

export function end(draft: Draft): void {
  if (!draft.exists) return;
  draft.state.ended = true;
  finish(draft, reasons.ended);
}

export function remove(draft: Draft): void {
  if (draft.definition?.keep) draft.state.keep = draft.plan?.keep;
  finish(draft, reasons.removed);
  withdraw(draft, ['backfill', 'manual', 'immediate'], reasons.removed);
  Object.assign(draft, {
    exists: false,
    definition: undefined,
    plan: undefined,
    damage: undefined,
  });
  Object.assign(draft.state, { lost: undefined, retiring: undefined });
}

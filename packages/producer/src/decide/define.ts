import { isDeepStrictEqual } from 'node:util';
import { copyState, type Definition } from '@duly/store';
import type { Draft } from './draft.ts';
import type { Plan } from './plan.ts';
import { reasons } from './reasons.ts';
import { moveCursor } from './settle.ts';
import { issueTicket } from './tickets.ts';
import { finish } from './withdraw.ts';

export type Difference = 'added' | 'changed' | 'unchanged';

const TIMING = ['when', 'timezone', 'startAt', 'endAt', 'except', 'days', 'dst'] as const;

// `startAt: new Date()` means a first slot now, although it is past by the time Redis is asked.
const JUST_NOW_MS = 1000;

/** Creates the schedule or edits it. `definition` holds no `undefined`, like a stored one. */
export function define(draft: Draft, definition: Definition): Difference {
  if (!draft.exists) {
    create(draft, definition);
    if (!definition.immediately) return 'added';
    const { now, edition } = draft;
    issueTicket(draft, definition, { trigger: 'immediate', dueAt: now, notBefore: now, edition });
    return 'added';
  }
  const old = draft.plan?.definition;
  if (old && isDeepStrictEqual(old, definition)) return 'unchanged';

  const { state } = draft;
  for (const owed of draft.owed) owed.definition ??= old;
  state.edition = draft.edition + 1;
  const plan = adopt(draft, definition);
  // If the old definition cannot be read, the slots since it broke are taken to be the new one's.
  const healed = !old && state.next !== undefined && state.next <= draft.now;
  if (!old || TIMING.some((key) => !isDeepStrictEqual(old[key], definition[key]))) {
    Object.assign(state, { ended: undefined, extra: undefined, moved: undefined });
    restart(draft, plan, healed ? (state.next as number) - 1 : draft.now);
  } else if (state.next === undefined && !state.seek && !plan.timeline.isRest) {
    restart(draft, plan, draft.now);
  }
  if (draft.spent) finish(draft, state.ended ? reasons.ended : reasons.limit);
  return 'changed';
}

/** Runs of an earlier schedule with this id that are still under way count for overlap. */
export function create(draft: Draft, definition: Definition, createdAt = draft.now): void {
  const { now } = draft;
  draft.state = copyState({ serial: draft.state.serial, createdAt });
  draft.exists = true;
  const { startAt = -Infinity } = definition;
  const from = startAt > now - JUST_NOW_MS && startAt <= now ? startAt - 1 : now;
  restart(draft, adopt(draft, definition), from);
}

function adopt(draft: Draft, definition: Definition): Plan {
  draft.definition = definition;
  draft.damage = undefined;
  draft.state.lost = undefined;
  draft.state.broken = undefined;
  draft.plan = draft.planFor(definition);
  return draft.plan;
}

function restart(draft: Draft, plan: Plan, from: number): void {
  // Never behind the cursor, in case Redis's clock has gone back.
  moveCursor(draft, plan, Math.max(from, draft.state.cursor ?? from));
  if (plan.slots?.isRest && !draft.busy) draft.state.next = plan.slots.firstRestSlot(from);
}

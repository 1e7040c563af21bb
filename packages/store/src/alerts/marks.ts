import { newlyMissed, owingSince } from '../board/attention.ts';
import type { CommandList } from '../schedules/command-list.ts';
import type { Write } from '../schedules/commands.ts';
import type { Begun, Definition, State } from '../schedules/shapes.ts';
import { failuresToAlert } from './shapes.ts';

// `alerts:due` holds `MARK:ID` by the instant from which the schedule needs a review, so that no
// review has to look for trouble. A schedule has at most one member of each mark.
//   failed, missed, slow   it happened then, and counts even if all is well again by the review
//   running                a run is still under way then
//   check                  something may be wrong by then
//   open                   it has an alert state. Only a review adds this one

/** Marks that tell of something that has happened. */
export const SIGNS = ['failed', 'missed', 'slow'] as const;
export type Sign = (typeof SIGNS)[number];

const DUE = 'alerts:due';
/** A run that is shorter than this costs no review. */
const RUNNING_MS = 10_000;

/** Marks the schedule for a review, in the same commit as the change that calls for one. */
export function addAlertMarks(list: CommandList, write: Write): void {
  const { before, state, outcomes } = write;
  const { id, now } = before;
  if (write.definition === null) {
    for (const mark of [...SIGNS, 'running', 'check']) list.join('ZREM', DUE, `${mark}:${id}`);
    list.join('ZADD XX', DUE, now, `open:${id}`);
    return;
  }
  if (!state?.status) return;
  const changed = write.definition !== undefined || state.status !== before.state?.status;
  if (before.exists && (changed || outcomes.length > 0))
    list.join('ZADD XX', DUE, now, `open:${id}`);
  if (before.state?.begun && !state.begun) list.join('ZREM', DUE, `running:${id}`);
  const definition = write.definition ?? before.definition;
  if (definition?.alert === false) return;

  // The history that an import brings along is no news.
  if (before.exists && definition) {
    for (const sign of signsOf(write, state, definition))
      list.join('ZADD', DUE, now, `${sign}:${id}`);
  }
  if (state.begun) {
    for (const { slowAt = Infinity } of startsOnlyIn(state.begun, before.state?.begun)) {
      list.join('ZADD LT', DUE, Math.min(now + RUNNING_MS, slowAt), `running:${id}`);
    }
  }
  const wasMuted = before.definition?.alert === false;
  const watched = wasMuted || state.broken || definition?.alert?.noSuccessFor !== undefined;
  const owedAt = owingSince(state);
  const owesAnew = owedAt !== undefined && owedAt !== (before.state && owingSince(before.state));
  if ((changed && watched) || owesAnew) list.join('ZADD LT', DUE, now, `check:${id}`);
}

function signsOf(write: Write, state: State, definition: Definition): Sign[] {
  const { before, outcomes } = write;
  const signs: Sign[] = [];
  const failed = outcomes.some(({ status }) => status === 'failed');
  if (failed && (state.failures ?? 0) >= failuresToAlert(definition)) signs.push('failed');
  if (newlyMissed(write) !== undefined) signs.push('missed');
  const ended = startsOnlyIn(before.state?.begun, state.begun);
  if (ended.some(({ slowAt = Infinity }) => slowAt < before.now)) signs.push('slow');
  return signs;
}

function startsOnlyIn(runs: Begun[] = [], others: Begun[] = []): Begun[] {
  if (runs.length === 0 || others.length === 0) return runs;
  const slowAts = new Map(others.map(({ runId, slowAt }) => [runId, slowAt]));
  return runs.filter(({ runId, slowAt }) => !slowAts.has(runId) || slowAts.get(runId) !== slowAt);
}

import { lastMissed } from '../board/attention.ts';
import type { Command, Write } from '../schedules/commands.ts';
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
export function alertCommands(write: Write): Command[] {
  const { before, state, outcomes } = write;
  const { id, now } = before;
  const hurry: Command = ['ZADD', DUE, 'XX', now, `open:${id}`];
  if (write.definition === null) {
    return [['ZREM', DUE, ...[...SIGNS, 'running', 'check'].map((mark) => `${mark}:${id}`)], hurry];
  }
  if (!state?.status) return [];
  const changed = write.definition !== undefined || state.status !== before.state?.status;
  const commands = before.exists && (changed || outcomes.length > 0) ? [hurry] : [];
  if (before.state?.begun && !state.begun) commands.push(['ZREM', DUE, `running:${id}`]);
  const definition = write.definition ?? before.definition;
  if (definition?.alert === false) return commands;

  for (const sign of signsOf(write, state, definition)) {
    commands.push(['ZADD', DUE, now, `${sign}:${id}`]);
  }
  for (const run of startsOnlyIn(state.begun, before.state?.begun)) {
    const at = Math.min(now + RUNNING_MS, run.slowAt ?? Infinity);
    commands.push(['ZADD', DUE, 'LT', at, `running:${id}`]);
  }
  const wasMuted = before.definition?.alert === false;
  const watched = wasMuted || state.broken || definition?.alert?.noSuccessFor !== undefined;
  const owedAt = firstOwed(state);
  if ((changed && watched) || (owedAt !== undefined && owedAt !== firstOwed(before.state))) {
    commands.push(['ZADD', DUE, 'LT', now, `check:${id}`]);
  }
  return commands;
}

function signsOf({ before, outcomes }: Write, state: State, definition?: Definition): Sign[] {
  const signs: Sign[] = [];
  // The history that an import brings along is no news.
  if (!before.exists || !definition) return signs;
  const failed = outcomes.some(({ status }) => status === 'failed');
  if (failed && (state.failures ?? 0) >= failuresToAlert(definition)) signs.push('failed');
  if (lastMissed([state.gap, ...outcomes]) > lastMissed([before.state?.gap])) signs.push('missed');
  const ended = startsOnlyIn(before.state?.begun, state.begun);
  if (ended.some(({ slowAt = Infinity }) => slowAt < before.now)) signs.push('slow');
  return signs;
}

function startsOnlyIn(runs: Begun[] = [], others: Begun[] = []): Begun[] {
  if (runs.length === 0 || others.length === 0) return runs;
  const slowAts = new Map(others.map(({ runId, slowAt }) => [runId, slowAt]));
  return runs.filter(({ runId, slowAt }) => !slowAts.has(runId) || slowAts.get(runId) !== slowAt);
}

function firstOwed(state: State | undefined): number | undefined {
  return state?.owed?.find(({ trigger }) => trigger === 'slot')?.start;
}

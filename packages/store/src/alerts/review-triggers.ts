import type { ActiveRun, Definition, State } from '@duly/scheduling';
import { backlogSince, newlyMissed } from '../board/problem-indexes.ts';
import type { CommandList } from '../schedules/command-list.ts';
import type { Write } from '../schedules/write.ts';
import { failuresToAlert } from './schemas.ts';

// A review decides which of a schedule's alerts to raise or resolve. A commit requests one by
// adding `TRIGGER:ID` to `alerts:due`, scored by when it is due, so nothing scans all schedules.
//   failed, missed, slow   The incident happened. It counts even if the schedule has recovered.
//   running                A run is still in progress at that time.
//   check                  Something may be wrong by that time.
//   open                   The schedule has an alert state. Only a review adds this trigger.

export const INCIDENTS = ['failed', 'missed', 'slow'] as const;
export type Incident = (typeof INCIDENTS)[number];

const DUE = 'alerts:due';
/** A run that is shorter than this triggers no review. */
const RUNNING_MS = 10_000;

/** Requests a review in the same commit as the change that needs one. */
export function addReviewTriggers(list: CommandList, write: Write): void {
  const { before, state, outcomes } = write;
  const { id, now } = before;
  if (write.definition === null) {
    for (const trigger of [...INCIDENTS, 'running', 'check'])
      list.join('ZREM', DUE, `${trigger}:${id}`);
    list.join('ZADD XX', DUE, now, `open:${id}`);
    return;
  }
  if (!state?.status) return;
  const changed = write.definition !== undefined || state.status !== before.state?.status;
  if (before.exists && (changed || outcomes.length > 0))
    list.join('ZADD XX', DUE, now, `open:${id}`);
  if (before.state?.activeRuns && !state.activeRuns) list.join('ZREM', DUE, `running:${id}`);
  const definition = write.definition ?? before.definition;
  if (definition?.alert === false) return;

  // A new schedule has no incidents, even if an import gave it a history.
  if (before.exists && definition) {
    for (const incident of incidentsOf(write, state, definition))
      list.join('ZADD', DUE, now, `${incident}:${id}`);
  }
  if (state.activeRuns) {
    for (const { slowAt = Infinity } of startsOnlyIn(state.activeRuns, before.state?.activeRuns)) {
      list.join('ZADD LT', DUE, Math.min(now + RUNNING_MS, slowAt), `running:${id}`);
    }
  }
  const wasMuted = before.definition?.alert === false;
  const watched = wasMuted || state.broken || definition?.alert?.noSuccessFor !== undefined;
  const backlogAt = backlogSince(state);
  const hasNewBacklog =
    backlogAt !== undefined && backlogAt !== (before.state && backlogSince(before.state));
  if ((changed && watched) || hasNewBacklog) list.join('ZADD LT', DUE, now, `check:${id}`);
}

function incidentsOf(write: Write, state: State, definition: Definition): Incident[] {
  const { before, outcomes } = write;
  const incidents: Incident[] = [];
  const failed = outcomes.some(({ status }) => status === 'failed');
  if (failed && (state.failures ?? 0) >= failuresToAlert(definition)) incidents.push('failed');
  if (newlyMissed(write) !== undefined) incidents.push('missed');
  const ended = startsOnlyIn(before.state?.activeRuns, state.activeRuns);
  if (ended.some(({ slowAt = Infinity }) => slowAt < before.now)) incidents.push('slow');
  return incidents;
}

function startsOnlyIn(runs: ActiveRun[] = [], others: ActiveRun[] = []): ActiveRun[] {
  if (runs.length === 0 || others.length === 0) return runs;
  const slowAts = new Map(others.map(({ runId, slowAt }) => [runId, slowAt]));
  return runs.filter(({ runId, slowAt }) => !slowAts.has(runId) || slowAts.get(runId) !== slowAt);
}

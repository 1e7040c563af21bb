import {
  ALERT_KINDS,
  type AlertKind,
  type AlertState,
  type Reviewed,
  type Snapshot,
  type StoredAlert,
} from '@duly/store';
import { CONDITIONS, type Facts, isStranded } from './conditions.ts';

const MAX_TEXT_LENGTH = 400;

const RECOVERIES: Record<AlertKind, string> = {
  broken: 'it is no longer broken',
  failed: 'a run has succeeded',
  missed: 'its slots are no longer missed',
  late: 'it is no longer late',
  slow: 'no run is past its expected duration',
  'no-success': 'its last success is recent enough',
};

/** Which alerts one schedule raises and resolves now, and what to remember of it. It does no I/O. */
export function review(facts: Facts, stored: Snapshot, recoverAfter: number): Reviewed {
  const { id, draft, state: before } = facts;
  const { now, definition, exists } = draft;
  const { job = '', tags } = definition ?? before ?? {};
  const firing: AlertState['firing'] = {};
  const alerts: StoredAlert[] = [];
  const times = [Infinity];
  const tell = (alert: Pick<StoredAlert, 'kind' | 'status' | 'since' | 'runId'>, text: string) => {
    const message = `Schedule ${JSON.stringify(id)} ${oneLine(text)}`;
    alerts.push({ ...alert, scheduleId: id, job, tags, at: now, message });
  };

  const dropped = !exists ? 'was removed' : definition?.alert === false && 'has alerts turned off';
  for (const kind of ALERT_KINDS) {
    let open = before?.firing[kind];
    if (dropped) {
      const text = `${dropped}, so its "${kind}" alert is closed.`;
      if (open) tell({ kind, status: 'resolved', since: open.since }, text);
      continue;
    }
    const { trouble, passed, mendedSince, checkAt = Infinity } = CONDITIONS[kind](facts);
    // Missed slots say all that a late one would.
    const covered = kind === 'late' && firing.missed !== undefined;
    if (!covered) times.push(checkAt);
    if (trouble && (open || !covered)) {
      const { at, text, runId } = trouble;
      if (!open) tell({ kind, status: 'firing', since: at, runId }, text);
      open = { since: open?.since ?? at, last: at };
    }
    if (!open) continue;
    const mended = (!trouble || passed) && mendedSince(open.last);
    const mendedAt = mended ? (open.mendedAt ?? now) : undefined;
    if (mendedAt !== undefined && mendedAt + recoverAfter <= now) {
      tell({ kind, status: 'resolved', since: open.since }, `has recovered: ${RECOVERIES[kind]}.`);
      continue;
    }
    firing[kind] = { ...open, mendedAt };
    times.push((mendedAt ?? Infinity) + recoverAfter);
  }

  const stranded = !dropped && isStranded(facts);
  // No commit will tell of the slots to come while no ticker runs.
  const untended = !dropped && (stored.state?.upcoming ?? Infinity) <= now;
  if (untended && !firing.missed && !stranded) {
    times.push(Math.max(draft.state.upcoming ?? Infinity, now) + facts.lateAfter);
  }
  const strandedAt = stranded ? (before?.strandedAt ?? now) : undefined;
  const remembered = stranded || Object.keys(firing).length > 0;
  const nextAt = Math.min(...times);
  return {
    id,
    version: stored.version,
    state: remembered ? { job, tags, firing, strandedAt } : undefined,
    nextAt: nextAt === Infinity ? undefined : nextAt,
    alerts,
  };
}

function oneLine(text: string): string {
  const characters = [...text.replace(/[\s\p{Cc}]+/gu, ' ').trim()];
  const kept = characters.slice(0, MAX_TEXT_LENGTH).join('');
  return characters.length > MAX_TEXT_LENGTH ? `${kept}…` : kept;
}

import { whyUnserved } from '@duly/engine';
import { formatDuration, parseDuration } from '@duly/recurrence';
import type { Outcome, WorkingState } from '@duly/scheduling';
import {
  type AlertKind,
  failuresToAlert,
  type PendingReview,
  type WorkerReport,
} from '@duly/store';

/** The input for reviewing one schedule, which decides whether its alerts fire or resolve. */
export interface ReviewInput extends PendingReview {
  /** The schedule's state, advanced to the present without being saved. */
  working: WorkingState;
  /** Recent history. It is read only for a failure or a miss that the state no longer shows. */
  history: Outcome[];
  /** The job of each active run, by run id. After an edit it may not be the schedule's job. */
  jobByRun: Map<string, string>;
  workers: WorkerReport[];
  lateAfter: number;
}

interface Problem {
  at: number;
  /** The alert's message, which continues from the schedule's name. */
  text: string;
  runId?: string;
}

interface Finding {
  problem?: Problem;
  /** True if the problem was in the past, and may be over by now. */
  isPast?: boolean;
  /** Whether the schedule has recovered from a problem that occurred at this time. */
  recoveredSince(at: number): boolean;
  /** When to review again, because the condition could become true with no change of state. */
  checkAt?: number;
}

const time = (instant: number) => new Date(instant).toISOString();
const always = () => true;

export const CONDITIONS: Record<AlertKind, (input: ReviewInput) => Finding> = {
  broken: ({ working: { state, now } }) => ({
    problem: state.broken ? { at: now, text: `is broken. ${state.broken}` } : undefined,
    recoveredSince: always,
  }),

  failed({ working, incidents, history }) {
    const { failures = 0, lastRun, lastSuccessAt = 0 } = working.state;
    const recoveredSince = (at: number) => lastSuccessAt >= at;
    const isFailing =
      working.definition !== undefined && failures >= failuresToAlert(working.definition);
    const run = [lastRun, ...history].find((outcome) => outcome?.status === 'failed');
    const at = incidents.failed ?? (isFailing ? (run?.finishedAt ?? working.now) : undefined);
    if (at === undefined) return { recoveredSince };
    const times = failures > 1 ? ` ${failures} times in a row` : '';
    const text = `has failed${times}${working.paused ? ' and is paused' : ''}`;
    const problem = { at, text: run?.error ? `${text}: ${run.error.message}` : `${text}.` };
    return { problem: { ...problem, runId: run?.runId }, isPast: !isFailing, recoveredSince };
  },

  missed(input) {
    const { working, incidents, history } = input;
    const isMissed = (outcome?: Outcome) => outcome?.status === 'missed';
    const open = [working.state.gap, ...working.outcomes].find(isMissed);
    const missed = open ?? history.find(isMissed);
    const at = open ? (open.until ?? open.dueAt) : incidents.missed;
    const recoveredSince = hasRunSince(working);
    if (at === undefined) return { recoveredSince };
    const slots = missed?.count ? `${missed.count} slots since` : 'the slot at';
    const what = missed ? `${slots} ${time(missed.dueAt)}. ${missed.reason}` : 'a slot.';
    const text = [`has missed ${what}`, whyNoWorker(input)].filter(Boolean).join(' ');
    return { problem: { at, text }, isPast: !open, recoveredSince };
  },

  late(input) {
    const { working, state, lateAfter } = input;
    const { now, backlog } = working;
    const recoveredSince = hasRunSince(working);
    const stranded = strandedRun(input);
    const oldest = backlog.find(({ trigger }) => trigger === 'slot');
    if (oldest && oldest.start + lateAfter <= now) {
      const blocker = stranded ? `, and that run cannot go on. ${stranded.why}` : '.';
      const why =
        whyNoWorker(input) ?? (working.busy ? `It waits for an earlier run to end${blocker}` : '');
      const text = `is late: the slot at ${time(oldest.first)} has not begun. ${why}`;
      return { problem: { at: oldest.start, text }, recoveredSince };
    }
    const strandedAt = stranded ? (state?.strandedAt ?? now) : undefined;
    if (stranded && strandedAt !== undefined && strandedAt + lateAfter <= now) {
      const text = `is late: the run due at ${time(stranded.dueAt)} cannot go on. ${stranded.why}`;
      return { problem: { at: strandedAt, text, runId: stranded.runId }, recoveredSince };
    }
    const from = Math.min(oldest?.start ?? Infinity, working.busy ? (strandedAt ?? now) : Infinity);
    return { recoveredSince, checkAt: from + lateAfter };
  },

  slow({ working: { activeRuns, state, now }, incidents }) {
    const slowAt = Math.min(...activeRuns.map((run) => run.slowAt ?? Infinity));
    if (slowAt <= now) {
      const text = `is slow: its run was expected to end by ${time(slowAt)}.`;
      const { runId } = activeRuns.find((run) => run.slowAt === slowAt) ?? {};
      return { problem: { at: slowAt, text, runId }, recoveredSince: always };
    }
    const text = 'was slow: an attempt took more than its expectedDuration.';
    const runId = activeRuns.length === 0 ? state.lastRun?.runId : undefined;
    const problem = incidents.slow === undefined ? undefined : { at: incidents.slow, text, runId };
    return { problem, isPast: true, recoveredSince: always, checkAt: slowAt };
  },

  'no-success'({ working }) {
    const { plan, state, now } = working;
    const { noSuccessFor } = plan?.definition.alert || {};
    if (noSuccessFor === undefined) return { recoveredSince: () => plan !== undefined };
    const limit = parseDuration(noSuccessFor, 'alert.noSuccessFor');
    const { lastSuccessAt, createdAt } = state;
    const at = Math.max(lastSuccessAt ?? createdAt, plan?.definition.startAt ?? 0) + limit;
    if (at > now) return { recoveredSince: always, checkAt: at };
    if (state.status === 'finished') return { recoveredSince: () => false };
    const last = lastSuccessAt ? `The last was at ${time(lastSuccessAt)}.` : 'It never had one.';
    const text = `has had no success for ${formatDuration(limit)}. ${last}`;
    const problem = { at, text: working.paused ? `${text} It is paused.` : text };
    return { problem, recoveredSince: always };
  },
};

/** Finds an active run that no live worker can finish. It causes skipped slots, not missed ones. */
export function strandedRun({ working, jobByRun, workers }: ReviewInput) {
  for (const { runId, dueAt, queue } of working.activeRuns) {
    const job = jobByRun.get(runId) ?? working.definition?.job ?? '';
    if (workers.some(({ jobs, queues }) => jobs.includes(job) && queues.includes(queue))) continue;
    return { runId, dueAt, why: whyUnserved(workers, job, queue) as string };
  }
  return undefined;
}

/** Says why no worker can start the oldest due slot or, with no backlog, the next slot. */
function whyNoWorker({ working, workers }: ReviewInput): string | undefined {
  const definition =
    working.backlog.find(({ trigger }) => trigger === 'slot')?.definition ?? working.definition;
  return definition && whyUnserved(workers, definition.job, working.routeFor(definition).queue);
}

function hasRunSince({ state, activeRuns }: WorkingState) {
  const starts = activeRuns.map(({ startedAt }) => startedAt);
  return (at: number) => Math.max(state.lastRun?.finishedAt ?? 0, ...starts) >= at;
}

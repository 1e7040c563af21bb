import { type decide, whyUnserved } from '@duly/producer';
import { formatDuration, parseDuration } from '@duly/schedule';
import {
  type AlertKind,
  failuresToAlert,
  type Marked,
  type Outcome,
  type WorkerReport,
} from '@duly/store';

/** What a review knows of one schedule. */
export interface Facts extends Marked {
  /** The schedule as a ticker would leave it now. */
  draft: decide.Draft;
  /** Its newest history, if a sign tells of something that its state no longer shows. */
  past: Outcome[];
  workers: WorkerReport[];
  lateAfter: number;
}

interface Trouble {
  at: number;
  /** Follows the schedule's name. */
  text: string;
  runId?: string;
}

export interface Finding {
  trouble?: Trouble;
  /** The trouble is over by now, or may be. */
  passed?: boolean;
  /** Whether the schedule has shown that it works, since trouble at this instant. */
  mendedSince(at: number): boolean;
  /** When time alone could make trouble. */
  checkAt?: number;
}

const time = (instant: number) => new Date(instant).toISOString();
const always = () => true;

export const CONDITIONS: Record<AlertKind, (facts: Facts) => Finding> = {
  broken: ({ draft: { state, now } }) => ({
    trouble: state.broken ? { at: now, text: `is broken. ${state.broken}` } : undefined,
    mendedSince: always,
  }),

  failed({ draft, signs, past }) {
    const { failures = 0, lastRun, lastSuccessAt = 0 } = draft.state;
    const mendedSince = (at: number) => lastSuccessAt >= at;
    const holds = draft.definition !== undefined && failures >= failuresToAlert(draft.definition);
    const run = [lastRun, ...past].find((outcome) => outcome?.status === 'failed');
    const at = signs.failed ?? (holds ? (run?.finishedAt ?? draft.now) : undefined);
    if (at === undefined) return { mendedSince };
    const times = failures > 1 ? ` ${failures} times in a row` : '';
    const text = `has failed${times}${draft.paused ? ' and is paused' : ''}`;
    const trouble = { at, text: run?.error ? `${text}: ${run.error.message}` : `${text}.` };
    return { trouble: { ...trouble, runId: run?.runId }, passed: !holds, mendedSince };
  },

  missed(facts) {
    const { draft, signs, past } = facts;
    const isMissed = (outcome?: Outcome) => outcome?.status === 'missed';
    const open = [draft.state.gap, ...draft.outcomes].find(isMissed);
    const missed = open ?? past.find(isMissed);
    const at = open ? (open.until ?? open.dueAt) : signs.missed;
    const mendedSince = hasRunSince(draft);
    if (at === undefined) return { mendedSince };
    const slots = missed?.count ? `${missed.count} slots since` : 'the slot at';
    const what = missed ? `${slots} ${time(missed.dueAt)}. ${missed.reason}` : 'a slot.';
    const text = [`has missed ${what}`, unserved(facts)].filter(Boolean).join(' ');
    return { trouble: { at, text }, passed: !open, mendedSince };
  },

  late(facts) {
    const { draft, state, lateAfter } = facts;
    const { now, begun, owed } = draft;
    const mendedSince = hasRunSince(draft);
    const head = owed.find(({ trigger }) => trigger === 'slot');
    if (head && head.start + lateAfter <= now) {
      const why = unserved(facts) ?? (draft.busy ? 'It waits for an earlier run to end.' : '');
      const text = `is late: the slot at ${time(head.first)} has not begun. ${why}`;
      return { trouble: { at: head.start, text }, mendedSince };
    }
    const strandedAt = isStranded(facts) ? (state?.strandedAt ?? now) : undefined;
    if (begun[0] && strandedAt !== undefined && strandedAt + lateAfter <= now) {
      const text = `is late: the run due at ${time(begun[0].dueAt)} cannot go on. ${unserved(facts)}`;
      return { trouble: { at: strandedAt, text, runId: begun[0].runId }, mendedSince };
    }
    const from = Math.min(head?.start ?? Infinity, draft.busy ? (strandedAt ?? now) : Infinity);
    return { mendedSince, checkAt: from + lateAfter };
  },

  slow({ draft: { begun, state, now }, signs }) {
    const slowAt = Math.min(...begun.map((run) => run.slowAt ?? Infinity));
    if (slowAt <= now) {
      const text = `runs long: its run was expected to end by ${time(slowAt)}.`;
      const { runId } = begun.find((run) => run.slowAt === slowAt) ?? {};
      return { trouble: { at: slowAt, text, runId }, mendedSince: always };
    }
    const text = 'ran long: an attempt took more than its expectedDuration.';
    const runId = begun.length === 0 ? state.lastRun?.runId : undefined;
    const trouble = signs.slow === undefined ? undefined : { at: signs.slow, text, runId };
    return { trouble, passed: true, mendedSince: always, checkAt: slowAt };
  },

  'no-success'({ draft }) {
    const { plan, state, now } = draft;
    const { noSuccessFor } = plan?.definition.alert || {};
    if (noSuccessFor === undefined) return { mendedSince: () => plan !== undefined };
    const limit = parseDuration(noSuccessFor, 'alert.noSuccessFor');
    const { lastSuccessAt, createdAt } = state;
    const at = Math.max(lastSuccessAt ?? createdAt, plan?.definition.startAt ?? 0) + limit;
    if (at > now) return { mendedSince: always, checkAt: at };
    if (state.status === 'finished') return { mendedSince: () => false };
    const last = lastSuccessAt ? `The last was at ${time(lastSuccessAt)}.` : 'It never had one.';
    const text = `has had no success for ${formatDuration(limit)}. ${last}`;
    const trouble = { at, text: draft.paused ? `${text} It is paused.` : text };
    return { trouble, mendedSince: always };
  },
};

/** A run has begun, and no worker is left to end it. Its slots are then skipped, and not missed. */
export function isStranded({ draft: { begun, definition }, workers }: Facts): boolean {
  const job = definition?.job ?? '';
  return begun.some(
    ({ queue }) => !workers.some((one) => one.jobs.includes(job) && one.queues.includes(queue)),
  );
}

function unserved({ draft, workers }: Facts): string | undefined {
  const { definition } = draft;
  return definition && whyUnserved(workers, definition.job, draft.routeFor(definition).queue);
}

function hasRunSince({ state, begun }: decide.Draft) {
  const starts = begun.map(({ startedAt }) => startedAt);
  return (at: number) => Math.max(state.lastRun?.finishedAt ?? 0, ...starts) >= at;
}

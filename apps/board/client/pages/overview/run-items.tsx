import type { ComponentChildren } from 'preact';
import {
  errorRunsHref,
  errorText,
  runCount,
  WAIT_STATUSES,
  waitingRunsHref,
} from '../../components/causes.tsx';
import type { StatusKind } from '../../components/status.tsx';
import { currentLocation, href, jobHref, runHref } from '../../data/location.ts';
import type { Overview } from '../../data/types.ts';
import { age, duration, plural } from '../../format.ts';

/** A row of "Needs attention". */
export interface Item {
  key: string;
  kind: StatusKind;
  subject: ComponentChildren;
  explanation: ComponentChildren;
  at?: string;
}

type Runs = Overview['runs'];

export function runItems(runs: Runs): Item[] {
  const indexing: Item = {
    key: 'index',
    kind: 'waiting',
    subject: 'Counting runs',
    explanation:
      'Runs that other programs have stored or changed are being indexed. Until then, a problem may be missing here.',
  };
  return [
    ...(runs.isIncomplete ? [indexing] : []),
    ...withRest(runs.stuck.items.map(stuckItem), runs.stuck, 'stuck', 'job'),
    ...withRest(runs.backlogs.items.map(backlogItem), runs.backlogs, 'late', 'cause'),
    ...withRest(runs.errors.items.map(errorItem), runs.errors, 'failed', 'error'),
    ...withRest(runs.failingSteps.items.map(stepItem), runs.failingSteps, 'retrying', 'job'),
    ...withRest(runs.missed.items.map(missedItem), runs.missed, 'missed', 'job'),
    ...withRest(runs.failing.items.map(streakItem), runs.failing, 'failing', 'job'),
    ...withRest(runs.pausedJobs.items.map(pausedItem), runs.pausedJobs, 'paused', 'job'),
  ];
}

/** Adds a row that counts the rows which are left out. */
export function withRest(
  shown: Item[],
  { count, atLeast }: { count: number; atLeast?: boolean },
  kind: StatusKind,
  noun: string,
): Item[] {
  if (count <= shown.length) return shown;
  const subject = `${atLeast ? 'At least ' : ''}${plural(count - shown.length, `more ${noun}`)}`;
  const explanation = !currentLocation.get().query.more && (
    <a href={href('/', { more: 'yes' })}>Show more</a>
  );
  return [...shown, { key: `more ${noun}`, kind, subject, explanation }];
}

function stuckItem({ job, kind, count, runId, elapsed = 0 }: Runs['stuck']['items'][number]): Item {
  const took = `has been running for ${duration(elapsed)}`;
  const what = {
    overdue: `${took}, which is past its expectedDuration`,
    unusual: `${took}, which is far longer than its recent runs took. If that is normal, give the job an expectedDuration`,
    abandoned: 'has a handler that went on after being told to stop',
    orphaned: 'has lost its worker, and no other worker can take it',
  }[kind];
  return {
    key: `${kind} ${runId}`,
    kind: kind === 'orphaned' ? 'unserved' : 'stuck',
    subject: <a href={jobHref(job)}>{`${plural(count, 'run')} of ${job}`}</a>,
    explanation: (
      <>
        <a href={runHref(runId)}>{count > 1 ? 'The oldest' : 'The run'}</a> {what}.
      </>
    ),
  };
}

function backlogItem(cause: Runs['backlogs']['items'][number]): Item {
  const { reason, jobs, since = '', behind } = cause;
  const status = WAIT_STATUSES[cause.kind];
  return {
    key: `wait ${reason}`,
    kind: status === 'waiting' ? 'late' : status,
    subject: (
      <a
        href={waitingRunsHref(cause) ?? href('/waiting')}
      >{`${runCount(cause)} of ${jobs.length === 1 ? jobs[0] : plural(jobs.length, 'job')}`}</a>
    ),
    explanation: (
      <>
        {reason} The oldest has waited {age(since)}.{' '}
        {behind && (
          <a
            href={runHref(behind.runId)}
          >{`A run of ${behind.job} has been running for ${duration(behind.elapsed)}.`}</a>
        )}
      </>
    ),
  };
}

function errorItem(group: Runs['errors']['items'][number]): Item {
  return {
    key: `error ${group.job} ${group.cause}`,
    kind: group.status,
    subject: <a href={errorRunsHref(group)}>{`${runCount(group)} of ${group.job}`}</a>,
    explanation: <a href={runHref(group.runId)}>{errorText(group)}</a>,
    at: group.lastFailureAt,
  };
}

function stepItem(group: Runs['failingSteps']['items'][number]): Item {
  const { job, runId, step } = group;
  return {
    key: `steps ${job}`,
    kind: 'retrying',
    subject: (
      <a href={href('/runs', { job, status: 'waiting' })}>{`${runCount(group)} of ${job}`}</a>
    ),
    explanation: <a href={runHref(runId)}>The next to retry is {step}</a>,
  };
}

function missedItem({ job, count }: Runs['missed']['items'][number]): Item {
  return {
    key: `job ${job}`,
    kind: 'missed',
    subject: (
      <a href={href('/runs', { job, status: 'missed' })}>{`${plural(count, 'run')} of ${job}`}</a>
    ),
    explanation: 'Not started in time, in the last 24 hours.',
  };
}

function streakItem({ job, count, message, at }: Runs['failing']['items'][number]): Item {
  return {
    key: `job ${job}`,
    kind: 'failing',
    subject: <a href={jobHref(job)}>Job {job}</a>,
    explanation: `Its last ${count === 1 ? 'run' : plural(count, 'run')} failed: ${message}`,
    at: new Date(at).toISOString(),
  };
}

function pausedItem(job: string): Item {
  return {
    key: `job ${job}`,
    kind: 'paused',
    subject: <a href={jobHref(job)}>Job {job}</a>,
    explanation: 'None of its runs will start.',
  };
}

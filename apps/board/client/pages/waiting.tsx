import { runCount, WAIT_STATUSES, waitingRunsHref } from '../components/causes.tsx';
import { Card, Heading } from '../components/layout.tsx';
import { Empty, Loading, Notice } from '../components/notice.tsx';
import { Status } from '../components/status.tsx';
import { type Column, Table } from '../components/table.tsx';
import { jobHref, runHref } from '../data/location.ts';
import { usePoll } from '../data/poll.ts';
import type { WaitCause } from '../data/types.ts';
import { age, plural } from '../format.ts';

const MAX_JOBS = 5;

const CAUSE: Column<WaitCause> = {
  name: 'Cause',
  kind: 'wide',
  cell: ({ reason, jobs }) => (
    <>
      <span class="clamped">{reason}</span>
      {jobs.slice(0, MAX_JOBS).map((job) => (
        <a key={job} class="tag" href={jobHref(job)}>
          {job}
        </a>
      ))}
      {jobs.length > MAX_JOBS && (
        <span class="muted">and {plural(jobs.length - MAX_JOBS, 'more job')}</span>
      )}
    </>
  ),
};
const RUNS: Column<WaitCause> = {
  name: 'Runs',
  kind: 'number',
  cell: (cause) => {
    const link = waitingRunsHref(cause);
    return link ? <a href={link}>{runCount(cause)}</a> : runCount(cause);
  },
};
const DUE: Column<WaitCause>[] = [
  CAUSE,
  { name: 'Status', cell: ({ kind }) => <Status kind={WAIT_STATUSES[kind]} /> },
  {
    name: 'Oldest',
    kind: 'number',
    cell: ({ since = '', runId = '' }) => <a href={runHref(runId)}>{age(since)}</a>,
  },
  RUNS,
];

const keyOf = ({ kind, reason }: WaitCause) => `${kind} ${reason}`;

export function WaitingPage() {
  const poll = usePoll<{ items: WaitCause[]; incomplete?: true }>('/api/waiting-runs', 3000);
  const { items, incomplete } = poll.data ?? {};
  return (
    <>
      <Heading title="Waiting">The runs that wait, by what they wait for.</Heading>
      {incomplete && (
        <Notice tone="warn">Some runs are still being indexed, so they are not counted.</Notice>
      )}
      {items ? (
        <>
          <Card title="Due, and not started">
            <Table
              columns={DUE}
              rows={items.filter(({ since }) => since)}
              keyOf={keyOf}
              empty={<Empty title="No run that is due is waiting." />}
            />
          </Card>
          <Card title="Started, and not due again yet">
            <Table
              columns={[CAUSE, RUNS]}
              rows={items.filter(({ since }) => !since)}
              keyOf={keyOf}
              empty={<Empty title="No run waits for a retry, or in a step." />}
            />
          </Card>
        </>
      ) : (
        <Loading poll={poll} />
      )}
    </>
  );
}

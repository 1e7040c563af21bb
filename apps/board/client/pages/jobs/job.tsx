import { Attempts, Lateness, Outcomes } from '../../charts/activity.tsx';
import { errorRunsHref, errorText, runCount } from '../../components/causes.tsx';
import { Card, Heading, PropertyList } from '../../components/layout.tsx';
import { Empty, Loading, Notice } from '../../components/notice.tsx';
import { PauseButton } from '../../components/pause-button.tsx';
import { SpanChoice, useSpan } from '../../components/span-choice.tsx';
import { Status } from '../../components/status.tsx';
import { type Column, Table } from '../../components/table.tsx';
import { RelativeTime } from '../../components/time.tsx';
import { href, pathOf, runHref, withQuery } from '../../data/location.ts';
import { usePoll } from '../../data/poll.ts';
import type { ErrorGroup, Job } from '../../data/types.ts';
import { duration, plural } from '../../format.ts';
import { failureRateText, JobBadges, RunsLink } from './parts.tsx';

const ERRORS: Column<ErrorGroup>[] = [
  {
    name: 'Cause',
    kind: 'wide',
    cell: (group) => (
      <>
        <span class="clamped">{errorText(group)}</span>
        <small class="clamped">
          <a href={runHref(group.runId)}>
            {errorText(group) === group.message ? 'See a run' : `For example: ${group.message}`}
          </a>
        </small>
      </>
    ),
  },
  { name: 'Status', cell: ({ status }) => <Status kind={status} /> },
  {
    name: 'Last',
    cell: ({ lastFailureAt }) => lastFailureAt && <RelativeTime at={lastFailureAt} />,
  },
  {
    name: 'Runs',
    kind: 'number',
    cell: (group) => <a href={errorRunsHref(group)}>{runCount(group)}</a>,
  },
];

export function JobPage({ name }: { name: string }) {
  const span = useSpan('day');
  const poll = usePoll<Job>(withQuery(pathOf('/api/jobs', name), { span }), 4000);
  const { data: job } = poll;
  const controls = (
    <>
      <SpanChoice span={span} label="Span of the figures" />
      <a class="button" href={href('/runs', { job: name })}>
        Its runs
      </a>
      {job && <PauseButton what="job" name={name} paused={job.paused} />}
    </>
  );
  return (
    <>
      <Heading title={name} aside={controls}>
        {job && <JobBadges job={job} />}{' '}
        {job && `${plural(job.workers, 'live worker')} can run this job.`}
      </Heading>
      {job?.paused && (
        <Notice tone="warn">
          This job is paused in every queue. Its runs wait until it is resumed.
        </Notice>
      )}
      {job ? <JobCards job={job} /> : <Loading poll={poll} />}
    </>
  );
}

function JobCards({ job }: { job: Job }) {
  const { name, counts, outcomes } = job;
  const buckets = job.intervals.map((interval) => ({ ...interval, ...interval.outcomes }));
  const times = (of: Job['duration']) =>
    of &&
    `Median ${duration(of.p50)}, 95% within ${duration(of.p95)}, 99% within ${duration(of.p99)}`;
  const properties = {
    Delayed: <RunsLink job={name} status="delayed" count={counts.delayed} />,
    Waiting: <RunsLink job={name} status="waiting" count={counts.waiting} />,
    Running: <RunsLink job={name} status="running" count={counts.running} />,
    Retrying: <RunsLink job={name} status="retrying" count={counts.retrying} />,
    Succeeded: <RunsLink job={name} status="succeeded" count={outcomes.succeeded} />,
    Failed: <RunsLink job={name} status="failed" count={outcomes.failed} />,
    'Failure rate': failureRateText(job),
    'In a row':
      job.consecutiveFailures > 0 && `The last ${plural(job.consecutiveFailures, 'run')} failed`,
    Took: times(job.duration),
    'Late by': times(job.lateness),
  };
  return (
    <>
      <Card title="Errors">
        <Table
          columns={ERRORS}
          rows={job.errors}
          keyOf={({ status, cause }) => `${status} ${cause}`}
          empty={<Empty title="No run that is still kept has failed in this time." />}
        />
      </Card>
      <div class="columns">
        <Card title="Figures">
          <PropertyList properties={properties} />
        </Card>
        <Card title="Outcomes">
          <Outcomes buckets={buckets} />
        </Card>
        <Card title="Duration">
          <Attempts buckets={buckets} />
        </Card>
        <Card title="Lateness">
          <Lateness buckets={buckets} />
        </Card>
      </div>
    </>
  );
}

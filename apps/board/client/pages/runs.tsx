import { Filters, StatusFilter, TextFilter, TimeFilter } from '../components/filters.tsx';
import { Heading } from '../components/layout.tsx';
import { Empty } from '../components/notice.tsx';
import { NoMatches, PagedTable } from '../components/paged-table.tsx';
import { attemptsOf, durationText, RunLink, reasonOf } from '../components/run.tsx';
import { Status } from '../components/status.tsx';
import type { Column } from '../components/table.tsx';
import { Time } from '../components/time.tsx';
import { href, scheduleHref, useQuery, withQuery } from '../data/location.ts';
import { usePoll } from '../data/poll.ts';
import type { Run, RunsData } from '../data/types.ts';

const COLUMNS: Column<Run>[] = [
  {
    name: 'Run',
    kind: 'wide',
    cell: (run) => (
      <>
        <span class="name">
          <RunLink run={run} text={run.job ?? 'Run'} />
        </span>
        <small class="clamped">
          {[attemptsOf(run), reasonOf(run)].filter(Boolean).join(' · ')}
        </small>
      </>
    ),
  },
  { name: 'Status', cell: ({ status }) => <Status kind={status} /> },
  {
    name: 'Schedule',
    cell: ({ scheduleId: id }) =>
      id && (
        <a class="cut" href={scheduleHref(id)}>
          {id}
        </a>
      ),
  },
  { name: 'Due', cell: ({ dueAt }) => <Time at={dueAt} /> },
  { name: 'Took', kind: 'number', cell: durationText },
];

export function RunsPage() {
  const { job, status, scheduleId, parentId, queue, tenant, from, to, cursor } = useQuery();
  const filter = { job, status, scheduleId, parentId, queue, tenant, from, to };
  const poll = usePoll<RunsData>(withQuery('/page-data/runs', { ...filter, cursor }));
  const empty = <NoRuns isFiltered={Object.values(filter).some(Boolean)} />;
  return (
    <>
      <Heading title="Runs">
        {parentId && `These runs were enqueued by run ${parentId}. `}
        Unfinished runs come first, then finished runs, newest first. Slots that did not run are in
        their schedule's history.
      </Heading>
      <div class="card">
        <Filters>
          <TextFilter name="job" label="Job" />
          <TextFilter name="scheduleId" label="Schedule" />
          <TextFilter name="tenant" label="Tenant" />
          <StatusFilter />
          <TimeFilter name="from" label="Due from" />
          <TimeFilter name="to" label="Due to" />
        </Filters>
        <PagedTable poll={poll} columns={COLUMNS} keyOf={({ runId = '' }) => runId} empty={empty} />
      </div>
    </>
  );
}

function NoRuns({ isFiltered }: { isFiltered: boolean }) {
  if (isFiltered) return <NoMatches noun="run" hint="The job and schedule must match exactly." />;
  return (
    <Empty title="No runs yet.">
      Call <code>enqueue</code>, or open <a href={href('/schedules')}>a schedule</a> and choose Run
      now.
    </Empty>
  );
}

import { useLive } from '../data/live.ts';
import { href, place, scheduleHref, withQuery } from '../data/location.ts';
import type { Run, RunsData } from '../data/shapes.ts';
import { Filters, StatusFilter, TextFilter, TimeFilter } from '../parts/filters.tsx';
import { Heading } from '../parts/frame.tsx';
import { Empty, Pending } from '../parts/notice.tsx';
import { Pager } from '../parts/pager.tsx';
import { attemptsOf, RunLink, took, why } from '../parts/run-parts.tsx';
import { Status } from '../parts/status.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Time } from '../parts/time.tsx';

const COLUMNS: Column<Run>[] = [
  {
    name: 'Run',
    kind: 'wide',
    cell: (run) => (
      <>
        <span class="name">
          <RunLink run={run} text={run.job ?? 'Run'} />
        </span>
        <small class="clamped">{[attemptsOf(run), why(run)].filter(Boolean).join(' · ')}</small>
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
  { name: 'Took', kind: 'number', cell: took },
];

export function RunsPage() {
  const { job, status, scheduleId, parentId, queue, from, to, cursor } = place.use().query;
  const filter = { job, status, scheduleId, parentId, queue, from, to };
  const live = useLive<RunsData>(withQuery('/page-data/runs', { ...filter, cursor }));
  const { data } = live;
  const isFiltered = Object.values(filter).some(Boolean);
  return (
    <>
      <Heading title="Runs">
        {parentId && `Those that run ${parentId} made. `}
        Open runs come first, then the newest to end. Slots that made no run are in each schedule's
        history.
      </Heading>
      <div class="card">
        <Filters>
          <TextFilter name="job" label="Job" />
          <TextFilter name="scheduleId" label="Schedule" />
          <StatusFilter />
          <TimeFilter name="from" label="Due from" />
          <TimeFilter name="to" label="Due to" />
        </Filters>
        {!data && <Pending live={live} />}
        {data && data.items.length > 0 && (
          <Table columns={COLUMNS} rows={data.items} keyOf={({ runId = '' }) => runId} />
        )}
        {data?.items.length === 0 && !data.cursor && <NoRuns isFiltered={isFiltered} />}
        <Pager live={live} />
      </div>
    </>
  );
}

function NoRuns({ isFiltered }: { isFiltered: boolean }) {
  return isFiltered ? (
    <Empty title={place.get().trail.length > 0 ? 'No more runs match.' : 'No run matches.'}>
      Job and schedule must be whole names. <a href={href('/runs')}>Clear the filters</a>
    </Empty>
  ) : (
    <Empty title="No runs yet.">
      Call <code>enqueue</code>, or open <a href={href('/schedules')}>a schedule</a> and choose Run
      now.
    </Empty>
  );
}

import { Filters, StatusFilter, TimeFilter } from '../../components/filters.tsx';
import { Card } from '../../components/layout.tsx';
import { Empty } from '../../components/notice.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { attemptsOf, durationText, RunLink, reasonOf, triggerOf } from '../../components/run.tsx';
import { Status } from '../../components/status.tsx';
import type { Column } from '../../components/table.tsx';
import { Time } from '../../components/time.tsx';
import { pathOf, useQuery, withQuery } from '../../data/location.ts';
import { usePoll } from '../../data/poll.ts';
import type { Page, Run } from '../../data/types.ts';
import { dateTime, plural } from '../../format.ts';

function columnsIn(zone: string | undefined): Column<Run>[] {
  return [
    { name: 'Due', cell: ({ dueAt }) => <Time at={dueAt} zone={zone} /> },
    { name: 'Status', cell: ({ status }) => <Status kind={status} /> },
    { name: 'Took', kind: 'number', cell: durationText },
    { name: 'Details', kind: 'wide', cell: (run) => <Details run={run} /> },
  ];
}

function Details({ run }: { run: Run }) {
  const { count, until } = run;
  const span = count && until && `${plural(count, 'slot')}, up to ${dateTime(until)}`;
  const notes = [span, triggerOf(run), attemptsOf(run)].filter(Boolean);
  return (
    <>
      <span class="clamped">{reasonOf(run)}</span>
      <small>
        {notes.join(' · ')}
        {notes.length > 0 && run.runId && ' · '}
        <RunLink run={run} text="Open the run" />
      </small>
    </>
  );
}

export function History({ id, zone }: { id: string; zone: string | undefined }) {
  const { status, at, cursor } = useQuery();
  const path = pathOf('/api/schedules', id, '/history');
  const poll = usePoll<Page<Run>>(withQuery(path, { status, at, cursor, limit: '20' }));
  const keyOf = ({ runId, dueAt, status, trigger }: Run) => runId ?? `${dueAt}${status}${trigger}`;
  const empty =
    status || at ? (
      <Empty title="No record matches.">
        {at && 'No slot was due at exactly that time, or its record has been trimmed.'}
      </Empty>
    ) : (
      <Empty title="No slot has come due yet.">Each slot will have a record here.</Empty>
    );
  return (
    <Card title="History">
      <Filters>
        <StatusFilter />
        <TimeFilter name="at" label="Find the slot due at" />
      </Filters>
      <PagedTable poll={poll} columns={columnsIn(zone)} keyOf={keyOf} empty={empty} />
    </Card>
  );
}

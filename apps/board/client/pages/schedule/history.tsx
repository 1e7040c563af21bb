import { useLive } from '../../data/live.ts';
import { pathOf, place, withQuery } from '../../data/location.ts';
import type { Page, Run } from '../../data/shapes.ts';
import { Filters, StatusFilter, TimeFilter } from '../../parts/filters.tsx';
import { Card } from '../../parts/frame.tsx';
import { Empty, Pending } from '../../parts/notice.tsx';
import { Pager } from '../../parts/pager.tsx';
import { attemptsOf, RunLink, took, triggerOf, why } from '../../parts/run-parts.tsx';
import { Status } from '../../parts/status.tsx';
import { type Column, Table } from '../../parts/table.tsx';
import { Time } from '../../parts/time.tsx';
import { dateTime, plural } from '../../words.ts';

function columnsIn(zone: string | undefined): Column<Run>[] {
  return [
    { name: 'Due', cell: ({ dueAt }) => <Time at={dueAt} zone={zone} /> },
    { name: 'Status', cell: ({ status }) => <Status kind={status} /> },
    { name: 'Took', kind: 'number', cell: took },
    { name: 'Details', kind: 'wide', cell: (run) => <Details run={run} /> },
  ];
}

function Details({ run }: { run: Run }) {
  const { count, until } = run;
  const span = count && until && `${plural(count, 'slot')}, up to ${dateTime(until)}`;
  const notes = [span, triggerOf(run), attemptsOf(run)].filter(Boolean);
  return (
    <>
      <span class="clamped">{why(run)}</span>
      <small>
        {notes.join(' · ')}
        {notes.length > 0 && run.runId && ' · '}
        <RunLink run={run} text="Open the run" />
      </small>
    </>
  );
}

export function History({ id, zone }: { id: string; zone: string | undefined }) {
  const { status, at, cursor } = place.use().query;
  const path = pathOf('/api/schedules', id, '/history');
  const live = useLive<Page<Run>>(withQuery(path, { status, at, cursor, limit: '20' }));
  const items = live.data?.items;
  const keyOf = ({ runId, dueAt, status, trigger }: Run) => runId ?? `${dueAt}${status}${trigger}`;
  return (
    <Card title="History">
      <Filters>
        <StatusFilter />
        <TimeFilter name="at" label="Find the slot due at" />
      </Filters>
      {!items && <Pending live={live} />}
      {items && items.length > 0 && <Table columns={columnsIn(zone)} rows={items} keyOf={keyOf} />}
      {items?.length === 0 &&
        (status || at ? (
          <Empty title="No record matches.">
            {at && 'No slot was due at exactly that time, or its record has been trimmed.'}
          </Empty>
        ) : (
          <Empty title="No slot has come due yet.">Each one will have a record here.</Empty>
        ))}
      <Pager live={live} />
    </Card>
  );
}

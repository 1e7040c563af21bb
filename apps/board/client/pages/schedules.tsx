import { useLive } from '../data/live.ts';
import { href, place, scheduleHref, withQuery } from '../data/location.ts';
import { settings } from '../data/settings.ts';
import type { SchedulesData } from '../data/shapes.ts';
import { ChoiceFilter, Filters, TextFilter } from '../parts/filters.tsx';
import { Heading } from '../parts/frame.tsx';
import { Empty, Pending } from '../parts/notice.tsx';
import { Pager } from '../parts/pager.tsx';
import { took } from '../parts/run-parts.tsx';
import { NoSchedules, Tags } from '../parts/schedule-parts.tsx';
import { Status, Strip } from '../parts/status.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Ago, Time } from '../parts/time.tsx';
import { capital, plural } from '../words.ts';

const STATES = ['active', 'paused', 'broken', 'finished'] as const;
const SORTS = {
  '': 'Id',
  state: 'State',
  lastRun: 'Last run',
  duration: 'Duration',
  nextRunAt: 'Next run',
};

const COLUMNS: Column<SchedulesData['items'][number]>[] = [
  {
    name: 'Schedule',
    kind: 'wide',
    cell: ({ id, words, timezone, tags }) => (
      <>
        <a class="name" href={scheduleHref(id)}>
          {id}
        </a>{' '}
        <Tags tags={tags} />
        <small>
          {words}
          {!/( time|UTC)\b/.test(words) && ` · ${timezone}`}
        </small>
      </>
    ),
  },
  {
    name: 'State',
    cell: ({ state, running, failures }) => (
      <span class="badges">
        <Status kind={state} />
        {running && <Status kind="running" />}
        {failures > 0 && !running && <Status kind="failing" />}
      </span>
    ),
  },
  {
    name: 'Last run',
    cell: ({ lastRun }) => lastRun && <Ago at={lastRun.finishedAt ?? lastRun.dueAt} />,
  },
  { name: 'Took', kind: 'number', cell: ({ lastRun }) => lastRun && took(lastRun) },
  {
    name: 'Next run',
    cell: ({ nextRunAt, timezone }) => nextRunAt && <Time at={nextRunAt} zone={timezone} />,
  },
  { name: 'Recent outcomes', cell: ({ recent }) => <Strip recent={recent} /> },
];

export function SchedulesPage() {
  const { text, tag, state, source, sort, cursor } = place.use().query;
  const query = { text, tag, state, source, sort, cursor };
  const live = useLive<SchedulesData>(withQuery('/page-data/schedules', query));
  const { data } = live;
  const states = STATES.map((name) => {
    const count = data ? ` (${data.counts[name].toLocaleString()})` : '';
    return [name, capital(name) + count];
  });
  const create = (
    <a class="button primary" href={href('/new-schedule')}>
      New schedule
    </a>
  );
  return (
    <>
      <Heading title="Schedules" aside={!settings.readOnly && create}>
        {data ? plural(data.counts.total, 'schedule') : '…'}
        {source && `. These are the ones that ${source} owns.`}
      </Heading>
      <div class="card">
        <Filters>
          <TextFilter name="text" label="Search" hint="Id, job, rule or description" />
          <TextFilter name="tag" label="Tag" />
          <ChoiceFilter
            name="state"
            label="State"
            choices={{ '': 'Any', ...Object.fromEntries(states) }}
          />
          <ChoiceFilter name="sort" label="Sort by" choices={SORTS} />
        </Filters>
        {data ? <Found data={data} /> : <Pending live={live} />}
        <Pager live={live} />
      </div>
    </>
  );
}

function Found({ data: { items, cursor, counts } }: { data: SchedulesData }) {
  if (items.length > 0) return <Table columns={COLUMNS} rows={items} keyOf={({ id }) => id} />;
  if (counts.total === 0) return <NoSchedules />;
  if (cursor) return null;
  return (
    <Empty
      title={place.get().trail.length > 0 ? 'No more schedules match.' : 'No schedule matches.'}
    >
      <a href={href('/schedules')}>Clear the filters</a>
    </Empty>
  );
}

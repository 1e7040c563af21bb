import { ChoiceFilter, Filters, TextFilter } from '../components/filters.tsx';
import { Heading } from '../components/layout.tsx';
import { NoMatches, PagedTable } from '../components/paged-table.tsx';
import { durationText } from '../components/run.tsx';
import { NoSchedules, Tags } from '../components/schedule.tsx';
import { RecentOutcomes, Status } from '../components/status.tsx';
import type { Column } from '../components/table.tsx';
import { RelativeTime, Time } from '../components/time.tsx';
import { href, scheduleHref, useQuery, withQuery } from '../data/location.ts';
import { usePoll } from '../data/poll.ts';
import { settings } from '../data/settings.ts';
import type { SchedulesData } from '../data/types.ts';
import { capitalize, plural } from '../format.ts';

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
    cell: ({ lastRun }) => lastRun && <RelativeTime at={lastRun.finishedAt ?? lastRun.dueAt} />,
  },
  { name: 'Took', kind: 'number', cell: ({ lastRun }) => lastRun && durationText(lastRun) },
  {
    name: 'Next run',
    cell: ({ nextRunAt, timezone }) => nextRunAt && <Time at={nextRunAt} zone={timezone} />,
  },
  { name: 'Recent outcomes', cell: ({ recent }) => <RecentOutcomes recent={recent} /> },
];

export function SchedulesPage() {
  const { text, tag, state, source, sort, cursor } = useQuery();
  const query = { text, tag, state, source, sort, cursor };
  const poll = usePoll<SchedulesData>(withQuery('/page-data/schedules', query));
  const { data } = poll;
  const states = STATES.map((name) => {
    const count = data ? ` (${data.counts[name].toLocaleString()})` : '';
    return [name, capitalize(name) + count];
  });
  const stateChoices = { '': 'Any', ...Object.fromEntries(states) };
  const empty = data?.counts.total === 0 ? <NoSchedules /> : <NoMatches noun="schedule" />;
  const create = (
    <a class="button primary" href={href('/new-schedule')}>
      New schedule
    </a>
  );
  return (
    <>
      <Heading title="Schedules" aside={!settings.readOnly && create}>
        {data ? plural(data.counts.total, 'schedule') : '…'}
        {source && `. Only those from ${source} are listed.`}
      </Heading>
      <div class="card">
        <Filters>
          <TextFilter name="text" label="Search" hint="Id, job, rule or description" />
          <TextFilter name="tag" label="Tag" />
          <ChoiceFilter name="state" label="State" choices={stateChoices} />
          <ChoiceFilter name="sort" label="Sort by" choices={SORTS} />
        </Filters>
        <PagedTable poll={poll} columns={COLUMNS} keyOf={({ id }) => id} empty={empty} />
      </div>
    </>
  );
}

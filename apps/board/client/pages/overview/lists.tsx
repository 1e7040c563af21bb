import { href, scheduleHref } from '../../data/location.ts';
import type { Overview } from '../../data/shapes.ts';
import { Card } from '../../parts/frame.tsx';
import { Empty } from '../../parts/notice.tsx';
import { NoSchedules } from '../../parts/schedule-parts.tsx';
import { Status } from '../../parts/status.tsx';
import { type Column, Table } from '../../parts/table.tsx';
import { Ago } from '../../parts/time.tsx';

type Props = { overview: Overview };

const COMING: Column<Overview['coming'][number]>[] = [
  {
    name: 'Schedule',
    kind: 'wide',
    cell: ({ id, words }) => (
      <>
        <a href={scheduleHref(id)}>{id}</a>
        <small>{words}</small>
      </>
    ),
  },
  { name: 'Next run', kind: 'number', cell: ({ nextRunAt = '' }) => <Ago at={nextRunAt} /> },
];

export function Coming({ overview: { coming, counts } }: Props) {
  return (
    <Card
      title="Coming up"
      aside={<a href={href('/schedules', { sort: 'nextRunAt' })}>All schedules</a>}
    >
      {coming.length > 0 && <Table narrow columns={COMING} rows={coming} keyOf={({ id }) => id} />}
      {counts.total === 0 && <NoSchedules />}
      {counts.total > 0 && coming.length === 0 && <Empty title="No schedule has a next run." />}
    </Card>
  );
}

const WORKERS: Column<Overview['workers'][number]>[] = [
  {
    name: 'Worker',
    kind: 'wide',
    cell: ({ host, pid, state, queues }) => (
      <>
        {host}, process {pid} {state !== 'running' && <Status kind={state} />}
        <small>{queues.join(', ')}</small>
      </>
    ),
  },
  {
    name: 'Load',
    kind: 'number',
    cell: ({ running, concurrency }) => (
      <>
        {running} of {concurrency}
        <span class="load">
          <i style={{ width: `${Math.min((100 * running) / concurrency, 100)}%` }} />
        </span>
      </>
    ),
  },
  { name: 'Heartbeat', kind: 'number', cell: ({ heartbeatAt }) => <Ago at={heartbeatAt} /> },
];

export function Workers({ overview: { workers } }: Props) {
  return (
    <Card title="Workers">
      {workers.length > 0 ? (
        <Table narrow columns={WORKERS} rows={workers} keyOf={({ id }) => id} />
      ) : (
        <Empty title="None is running.">
          Start one with <code>duly worker FILE</code>, on the same Redis and prefix.
        </Empty>
      )}
    </Card>
  );
}

type Queue = Overview['queues'][number];

const QUEUES: Column<Queue>[] = [
  {
    name: 'Queue',
    kind: 'wide',
    cell: ({ name, path, paused }) => (
      <>
        <a href={href(path)} rel="external">
          {name}
        </a>{' '}
        {paused && <Status kind="paused" />}
      </>
    ),
  },
  ...(['Waiting', 'Delayed', 'Running', 'Failed'] as const).map(
    (name): Column<Queue> => ({
      name,
      kind: 'number',
      cell: ({ counts }) => counts[name.toLowerCase() as Lowercase<typeof name>].toLocaleString(),
    }),
  ),
];

export function Queues({ overview: { queues, moreQueues } }: Props) {
  const all = (
    <a href={href('/queues')} rel="external">
      {moreQueues ? 'The rest are in Bull Board' : 'Bull Board'}
    </a>
  );
  return (
    <Card title="Queues" aside={all}>
      {queues.length > 0 ? (
        <Table narrow columns={QUEUES} rows={queues} keyOf={({ name }) => name} />
      ) : (
        <Empty title="No queue yet.">One appears with the first run or worker.</Empty>
      )}
    </Card>
  );
}

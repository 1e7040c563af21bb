import { useLive } from '../data/live.ts';
import { href, place, runHref, scheduleHref, withQuery } from '../data/location.ts';
import type { Change, Page } from '../data/shapes.ts';
import { Card, Heading } from '../parts/frame.tsx';
import { Empty, Pending } from '../parts/notice.tsx';
import { Pager } from '../parts/pager.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Ago, Time } from '../parts/time.tsx';
import { capital } from '../words.ts';

const ACCESS = { open: 'no token', bearer: 'bearer token', login: 'logged in' };

/** `schedules.runNow` reads as "Run now", and `queues.pause` as "Pause (queues)". */
function wordsOf({ action }: Change): string {
  const [call = '', part] = action.split('.').reverse();
  const words = capital(call.replace(/[A-Z]|-./g, (cut) => ` ${cut.slice(-1).toLowerCase()}`));
  if (part === 'bullBoard') return `${words}, in Bull Board`;
  return !part || part === 'schedules' || part === 'runs' ? words : `${words} (${part})`;
}

function whoOf({ origin: { user, address, forwardedFor } }: Change): string {
  const from = forwardedFor ? `${forwardedFor} through ${address}` : address;
  return user ? `${user}, ${from}` : from;
}

const COLUMNS: Column<Change>[] = [
  { name: 'Time', cell: ({ at }) => <Time at={at} /> },
  { name: 'Change', cell: wordsOf },
  {
    name: 'Subject',
    kind: 'wide',
    cell: ({ scheduleId, runId, detail }) => (
      <>
        {scheduleId && <a href={scheduleHref(scheduleId)}>{scheduleId}</a>}
        {scheduleId && runId && ' · '}
        {runId && <a href={runHref(runId)}>{scheduleId ? 'the run' : runId}</a>}
        <small class="clamped">{detail}</small>
      </>
    ),
  },
  {
    name: 'Origin',
    cell: (change) => (
      <>
        <span class="cut" title={`${whoOf(change)} ${change.origin.agent ?? ''}`}>
          {whoOf(change)}
        </span>
        <small>{ACCESS[change.origin.access]}</small>
      </>
    ),
  },
];

const keyOf = (change: Change) => JSON.stringify(change);

export function ChangesPage() {
  const { scheduleId, cursor } = place.use().query;
  const live = useLive<Page<Change>>(
    withQuery('/api/changes', { scheduleId, cursor, limit: '25' }),
  );
  const items = live.data?.items;
  return (
    <>
      <Heading title="Changes">
        What was changed {scheduleId && `in ${scheduleId} `}through these pages, the API or Bull
        Board.
      </Heading>
      <div class="card">
        {!items && <Pending live={live} />}
        {items && items.length > 0 && <Table columns={COLUMNS} rows={items} keyOf={keyOf} />}
        {items?.length === 0 && (
          <Empty title="Nothing yet.">
            Changes made in code or with the command are not listed.
          </Empty>
        )}
        <Pager live={live} />
      </div>
    </>
  );
}

export function RecentChanges({ scheduleId }: { scheduleId: string }) {
  const { data } = useLive<Page<Change>>(
    withQuery('/api/changes', { scheduleId, limit: '4' }),
    5000,
  );
  if (!data?.items.length) return null;
  return (
    <Card title="Changes made here" aside={<a href={href('/changes', { scheduleId })}>All</a>}>
      <ol class="lines">
        {data.items.map((change) => (
          <li key={keyOf(change)}>
            <span>
              {wordsOf(change)}
              <small>{whoOf(change)}</small>
            </span>
            <span class="muted">
              <Ago at={change.at} />
            </span>
          </li>
        ))}
      </ol>
    </Card>
  );
}

import { Card, Heading } from '../components/layout.tsx';
import { Empty } from '../components/notice.tsx';
import { PagedTable } from '../components/paged-table.tsx';
import type { Column } from '../components/table.tsx';
import { RelativeTime, Time } from '../components/time.tsx';
import { href, runHref, scheduleHref, useQuery, withQuery } from '../data/location.ts';
import { usePoll } from '../data/poll.ts';
import type { Change, Page } from '../data/types.ts';
import { capitalize } from '../format.ts';

const ACCESS = { open: 'no token', bearer: 'bearer token', login: 'logged in' };

/** Formats `schedules.runNow` as "Run now", and `queues.pause` as "Pause (queues)". */
function actionText({ action }: Change): string {
  const [call = '', part] = action.split('.').reverse();
  const words = capitalize(call.replace(/[A-Z]|-./g, (cut) => ` ${cut.slice(-1).toLowerCase()}`));
  if (part === 'bullBoard') return `${words}, in Bull Board`;
  return !part || part === 'schedules' || part === 'runs' ? words : `${words} (${part})`;
}

function originOf({ origin: { user, address, forwardedFor } }: Change): string {
  const from = forwardedFor ? `${forwardedFor} through ${address}` : address;
  return user ? `${user}, ${from}` : from;
}

const COLUMNS: Column<Change>[] = [
  { name: 'Time', cell: ({ at }) => <Time at={at} /> },
  { name: 'Change', cell: actionText },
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
        <span class="cut" title={`${originOf(change)} ${change.origin.agent ?? ''}`}>
          {originOf(change)}
        </span>
        <small>{ACCESS[change.origin.access]}</small>
      </>
    ),
  },
];

const keyOf = (change: Change) => JSON.stringify(change);

export function ChangesPage() {
  const { scheduleId, cursor } = useQuery();
  const poll = usePoll<Page<Change>>(
    withQuery('/api/changes', { scheduleId, cursor, limit: '25' }),
  );
  const empty = (
    <Empty title="No changes yet.">
      Changes made in code or with the duly command are not listed.
    </Empty>
  );
  return (
    <>
      <Heading title="Changes">
        These changes were made {scheduleId && `to ${scheduleId} `}through these pages, the API or
        Bull Board.
      </Heading>
      <div class="card">
        <PagedTable poll={poll} columns={COLUMNS} keyOf={keyOf} empty={empty} />
      </div>
    </>
  );
}

export function RecentChanges({ scheduleId }: { scheduleId: string }) {
  const { data } = usePoll<Page<Change>>(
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
              {actionText(change)}
              <small>{originOf(change)}</small>
            </span>
            <span class="muted">
              <RelativeTime at={change.at} />
            </span>
          </li>
        ))}
      </ol>
    </Card>
  );
}

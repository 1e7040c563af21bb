import { useLayoutEffect } from 'preact/hooks';
import { currentLocation, href, setQuery } from '../data/location.ts';
import type { Poll } from '../data/poll.ts';
import { Empty, Loading } from './notice.tsx';
import { Table, type TableProps } from './table.tsx';

interface Page<Row> {
  items: Row[];
  cursor: string | undefined;
  /** True if the page is not full. With a cursor, the search stopped at its scan limit. */
  isShort?: boolean;
}

type Props<Row> = Omit<TableProps<Row>, 'rows'> & { poll: Poll<Page<Row>> };

export function PagedTable<Row>({ poll, empty, ...table }: Props<Row>) {
  const { data } = poll;
  return (
    <>
      {!data && <Loading poll={poll} />}
      {data && <Table {...table} rows={data.items} empty={!data.cursor && empty} />}
      <Pager poll={poll} />
    </>
  );
}

/** The empty state of a filtered list. `noun` is singular, and its plural is the list's path. */
export function NoMatches({ noun, hint }: { noun: 'run' | 'schedule'; hint?: string }) {
  const isLaterPage = currentLocation.get().previousCursors.length > 0;
  return (
    <Empty title={isLaterPage ? `No more ${noun}s match.` : `No ${noun} matches.`}>
      {hint} <a href={href(`/${noun}s`)}>Clear the filters</a>
    </Empty>
  );
}

/** A request scans a limited number of items, so this follows the cursor until a page has rows. */
function Pager({ poll: { data, stale } }: { poll: Poll<Page<unknown>> }) {
  const { query, previousCursors } = currentLocation.use();
  const next = stale ? undefined : data?.cursor;
  const searching = data?.cursor !== undefined && data.items.length === 0;
  // A layout effect, because by the next frame the filters may no longer match this cursor.
  useLayoutEffect(() => {
    if (searching && next) setQuery({ cursor: next }, { replace: true, previousCursors });
  }, [searching, next]);

  if (searching) return <p class="empty">Searching…</p>;
  if (!data?.cursor && !query.cursor) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">
        {data?.isShort &&
          data.cursor &&
          'There may be more matches. Choose Next to keep searching.'}
      </span>
      <button
        type="button"
        disabled={!query.cursor}
        onClick={() =>
          setQuery(
            { cursor: previousCursors.at(-1) },
            { previousCursors: previousCursors.slice(0, -1) },
          )
        }
      >
        {previousCursors.length > 0 || !query.cursor ? 'Previous' : 'First'}
      </button>
      <button
        type="button"
        disabled={!data?.cursor}
        onClick={() =>
          next &&
          setQuery({ cursor: next }, { previousCursors: [...previousCursors, query.cursor ?? ''] })
        }
      >
        Next
      </button>
    </nav>
  );
}

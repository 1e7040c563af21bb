import { useLayoutEffect } from 'preact/hooks';
import type { Live } from '../data/live.ts';
import { place, setQuery } from '../data/location.ts';

interface Listed {
  items: unknown[];
  cursor: string | undefined;
  /** With a cursor: the search stopped before the page was full. */
  isShort?: boolean;
}

/** Each request searches only so far. While it finds nothing, this goes on to the next stretch. */
export function Pager({ live: { data, stale } }: { live: Live<Listed> }) {
  const { query, trail } = place.use();
  const next = stale ? undefined : data?.cursor;
  const searching = data?.cursor !== undefined && data.items.length === 0;
  // At once, since by the next frame the filters may be others than this cursor's.
  useLayoutEffect(() => {
    if (searching && next) setQuery({ cursor: next }, { replace: true, trail });
  }, [searching, next]);

  if (searching) return <p class="empty">Searching…</p>;
  if (!data?.cursor && !query.cursor) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">
        {data?.isShort && data.cursor && 'There may be more. Next searches on.'}
      </span>
      <button
        type="button"
        disabled={!query.cursor}
        onClick={() => setQuery({ cursor: trail.at(-1) }, { trail: trail.slice(0, -1) })}
      >
        {trail.length > 0 || !query.cursor ? 'Previous' : 'First'}
      </button>
      <button
        type="button"
        disabled={!data?.cursor}
        onClick={() =>
          next && setQuery({ cursor: next }, { trail: [...trail, query.cursor ?? ''] })
        }
      >
        Next
      </button>
    </nav>
  );
}

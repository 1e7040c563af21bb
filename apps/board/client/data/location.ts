import { settings } from './settings.ts';
import { shared } from './shared.ts';

type Query = Record<string, string | undefined>;

function read() {
  const path = location.pathname.slice(settings.base.length);
  return {
    segments: path.split('/').filter(Boolean),
    query: Object.fromEntries(new URLSearchParams(location.search)) as Query,
    /** The cursors of the pages before this one. */
    trail: (history.state ?? []) as string[],
  };
}

export const place = shared(read());

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]);
  if (given.length === 0) return path;
  return `${path}${path.includes('?') ? '&' : '?'}${new URLSearchParams(given)}`;
}

/** The path of one thing. Browsers and proxies would rewrite some ids, so those go in the query. */
export function pathOf(collection: string, id: string, rest = ''): string {
  return /^\.\.?$|[/\\]/.test(id)
    ? withQuery(`${collection}/-${rest}`, { id })
    : `${collection}/${encodeURIComponent(id)}${rest}`;
}

export function idIn([, segment]: string[], query: Query): string | undefined {
  return segment === '-' ? (query.id ?? segment) : segment && decodeURIComponent(segment);
}

export const href = (path: string, query: Query = {}) => settings.base + withQuery(path, query);
export const scheduleHref = (id: string, rest?: string) => href(pathOf('/schedules', id, rest));
export const runHref = (id: string) => href(pathOf('/runs', id));

export function go(url: string): void {
  history.pushState(null, '', url);
  place.set(read());
  scrollTo(0, 0);
  document.getElementById('main')?.focus({ preventScroll: true });
}

/** Changes part of the query. Any change but of the cursor starts again from the first page. */
export function setQuery(changes: Query, { replace = false, trail = [] as string[] } = {}): void {
  const query = { ...place.get().query, cursor: undefined, ...changes };
  history[replace ? 'replaceState' : 'pushState'](trail, '', withQuery(location.pathname, query));
  place.set(read());
}

/** Opens links to these pages with no reload. Those that leave them have `rel="external"`. */
export function followLinks(): void {
  addEventListener('popstate', () => place.set(read()));
  addEventListener('click', (event) => {
    const link = (event.target as Element).closest('a');
    const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (!link || !isPlain || link.rel === 'external' || link.hash) return;
    event.preventDefault();
    go(link.href);
  });
}

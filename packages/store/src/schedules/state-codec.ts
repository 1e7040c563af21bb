import type { State } from '@duly/scheduling';

// Converts a schedule's state to JSON and back. `cursor`, `status` and `upcoming` are omitted when
// they have their usual values, which saves a tenth of an idle schedule's memory. For these three
// fields, `null` means "not set".

/** `serial` is written first, so that a script can read it without parsing the rest. */
export const SERIAL = /^\{"serial":(\d+)/;

/** The fields that are stored under another name. */
export const STORED_NAMES = {
  backlog: 'owed',
  pendingRuns: 'tickets',
  activeRuns: 'begun',
  abandoned: 'lingering',
} as const;
type Renamed = keyof typeof STORED_NAMES;
type StoredField = Exclude<keyof State, Renamed> | (typeof STORED_NAMES)[Renamed];

export function encodeState(state: State): string {
  const { cursor, upcoming, status } = state;
  return JSON.stringify({
    serial: state.serial,
    createdAt: state.createdAt,
    edition: state.edition,
    cursor: cursor === state.createdAt ? undefined : (cursor ?? null),
    next: state.next,
    seek: state.seek,
    extra: state.extra,
    moved: state.moved,
    owed: state.backlog,
    taken: state.taken,
    slotCount: state.slotCount,
    runCount: state.runCount,
    failures: state.failures,
    lastRun: state.lastRun,
    lastSuccessAt: state.lastSuccessAt,
    pause: state.pause,
    ended: state.ended,
    tickets: state.pendingRuns,
    begun: state.activeRuns,
    lingering: state.abandoned,
    gap: state.gap,
    broken: state.broken,
    lost: state.lost,
    keep: state.keep,
    declaredAt: state.declaredAt,
    retiring: state.retiring,
    status: status === 'active' ? undefined : (status ?? null),
    upcoming: upcoming === state.next ? undefined : (upcoming ?? null),
    rule: state.rule,
  } satisfies Record<StoredField, unknown>);
}

export function withSerial(text: string, serial: number): string {
  return `{"serial":${serial}${text.slice(text.indexOf(','))}`;
}

/** Undoes `encodeState`: restores the omitted fields, and maps stored names back. */
export function expandState(json: unknown): unknown {
  if (typeof json !== 'object' || json === null) return json;
  const short = json as Record<string, unknown>;
  short.cursor = short.cursor === undefined ? short.createdAt : (short.cursor ?? undefined);
  short.upcoming = short.upcoming === undefined ? short.next : (short.upcoming ?? undefined);
  short.status = short.status === undefined ? 'active' : (short.status ?? undefined);
  short.backlog = short.owed;
  short.pendingRuns = short.tickets;
  short.activeRuns = short.begun;
  short.abandoned = short.lingering;
  return short;
}

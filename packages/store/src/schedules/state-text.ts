import type { State } from './shapes.ts';

// A state as JSON. Three fields are left out where they have their usual values, which is a tenth
// of an idle schedule's memory. `null` then stands for one that is not set.

/** `serial` is written first, so that a script can read it without parsing the rest. */
export const SERIAL = /^\{"serial":(\d+)/;

/** A copy that a decision may change. One shape for every state keeps the code that reads them fast. */
export function copyState(state: State): State {
  return {
    serial: state.serial,
    createdAt: state.createdAt,
    edition: state.edition,
    cursor: state.cursor,
    next: state.next,
    seek: state.seek,
    extra: state.extra?.slice(),
    moved: state.moved?.map(copy),
    owed: state.owed?.map(copy),
    taken: state.taken,
    slotCount: state.slotCount,
    runCount: state.runCount,
    failures: state.failures,
    lastRun: state.lastRun,
    lastSuccessAt: state.lastSuccessAt,
    pause: state.pause && { ...state.pause },
    ended: state.ended,
    tickets: state.tickets?.map(copy),
    begun: state.begun?.map(copy),
    lingering: state.lingering?.map(copy),
    gap: state.gap && { ...state.gap },
    broken: state.broken,
    lost: state.lost,
    keep: state.keep,
    declaredAt: state.declaredAt,
    retiring: state.retiring,
    status: state.status,
    upcoming: state.upcoming,
    rule: state.rule,
  } satisfies Record<keyof State, unknown>;
}

function copy<T extends object>(value: T): T {
  return { ...value };
}

/** `state` must have come from `copyState`. */
export function encodeState(state: State): string {
  const { cursor, upcoming, status } = state;
  const short: Record<string, unknown> = state;
  short.cursor = cursor === state.createdAt ? undefined : (cursor ?? null);
  short.upcoming = upcoming === state.next ? undefined : (upcoming ?? null);
  short.status = status === 'active' ? undefined : (status ?? null);
  const text = JSON.stringify(short);
  state.cursor = cursor;
  state.upcoming = upcoming;
  state.status = status;
  return text;
}

export function withSerial(text: string, serial: number): string {
  return `{"serial":${serial}${text.slice(text.indexOf(','))}`;
}

/** Fills in what `encodeState` left out. */
export function expandState(json: unknown): unknown {
  if (typeof json !== 'object' || json === null) return json;
  const short = json as Record<string, unknown>;
  short.cursor = short.cursor === undefined ? short.createdAt : (short.cursor ?? undefined);
  short.upcoming = short.upcoming === undefined ? short.next : (short.upcoming ?? undefined);
  short.status = short.status === undefined ? 'active' : (short.status ?? undefined);
  return short;
}

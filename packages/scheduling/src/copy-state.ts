import type { State } from './types/state.ts';

/**
 * Returns a copy that a transition can change without affecting the snapshot. Listing every field
 * gives all states the same object shape, which keeps the code that reads them fast in V8.
 */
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
    backlog: state.backlog?.map(copy),
    taken: state.taken,
    slotCount: state.slotCount,
    runCount: state.runCount,
    failures: state.failures,
    lastRun: state.lastRun,
    lastSuccessAt: state.lastSuccessAt,
    pause: state.pause && { ...state.pause },
    ended: state.ended,
    pendingRuns: state.pendingRuns?.map(copy),
    activeRuns: state.activeRuns?.map(copy),
    abandoned: state.abandoned?.map(copy),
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

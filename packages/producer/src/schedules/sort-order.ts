import type { ScheduleStatus, State } from '@duly/scheduling';

const STATE_ORDER: ScheduleStatus[] = ['broken', 'paused', 'active', 'finished'];
const LAST = Number.MAX_SAFE_INTEGER;

/** The sorts that have no index, since an index would add a write to every run. Lowest is first. */
export const RANKS = {
  state: ({ status = 'broken' }) => STATE_ORDER.indexOf(status),
  lastRun: ({ lastRun }) => (lastRun?.finishedAt === undefined ? LAST : -lastRun.finishedAt),
  duration({ lastRun }) {
    const { startedAt, finishedAt } = lastRun ?? {};
    return startedAt === undefined || finishedAt === undefined ? LAST : startedAt - finishedAt;
  },
} satisfies Record<string, (state: State) => number>;

export function compareRanks(a: { id: string; at?: number }, b: { id: string; at?: number }) {
  return (a.at ?? 0) - (b.at ?? 0) || Buffer.compare(Buffer.from(a.id), Buffer.from(b.id));
}

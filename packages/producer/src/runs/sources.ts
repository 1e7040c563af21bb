import { OUTCOMES, type RunStatus } from '@duly/engine';
import type { QueuedRun, QueueState } from '@duly/scheduling';
import { type IndexRange, LISTS, OPEN_KINDS, type Store } from '@duly/store';

/** A list in Redis that holds runs. Ended runs come newest first. */
export interface Source {
  hasEnded: boolean;
  /** An entry is undefined if its run has gone meanwhile. */
  read(offset: number, limit: number): Promise<(QueuedRun | undefined)[]>;
  size(): Promise<number>;
}

const OPEN: QueueState[] = ['active', 'waiting', 'delayed'];
/** The BullMQ states in which a run with each status can be found. */
const QUEUE_STATES: Record<RunStatus | 'open' | 'any', QueueState[]> = {
  delayed: ['delayed'],
  waiting: OPEN,
  running: ['active'],
  retrying: OPEN,
  succeeded: ['completed'],
  failed: ['failed'],
  cancelled: ['waiting', 'delayed', 'completed'],
  skipped: ['completed'],
  missed: ['completed'],
  open: OPEN,
  any: [...OPEN, 'completed', 'failed'],
};
export type Wanted = keyof typeof QUEUE_STATES;

/** A run's status depends on this process's estimate of Redis's time, so the ranges overlap. */
const CLOCK_MARGIN_MS = 1000;

/** BullMQ's own lists, which have the runs of all jobs. */
export function queueSources(store: Store, queues: string[], wanted: Wanted): Source[] {
  return QUEUE_STATES[wanted].flatMap((state) =>
    queues.flatMap((queue) =>
      LISTS[state].map((list) => ({
        hasEnded: !OPEN.includes(state),
        read: async (offset, limit) =>
          (await store.runs.page(queue, list, offset, limit)).map(
            (run) => run && { ...run, state },
          ),
        size: () => store.runs.size(queue, list),
      })),
    ),
  );
}

/** The parts of the index that have one job's runs. `now` decides which of them are due. */
export function indexSources(
  store: Store,
  queues: string[],
  wanted: Wanted,
  job: string,
  now: number,
): Source[] {
  // The runs in progress are few, and the index does not set them apart.
  if (wanted === 'running') return queueSources(store, queues, wanted);
  return partsFor(wanted, now).flatMap((part) =>
    queues.map((queue) => {
      const range = { ...part, queue, job };
      const hasEnded = !OPEN_KINDS.some((kind) => kind === part.kind);
      const get = async ({ runId }: { runId: string }) => {
        const run = await store.runs.get({ queue, runId });
        return run && OPEN.includes(run.state) !== hasEnded ? run : undefined;
      };
      return {
        hasEnded,
        read: async (offset, limit) =>
          Promise.all((await store.jobIndex.page(range, offset, limit)).map(get)),
        size: () => store.jobIndex.size(range),
      };
    }),
  );
}

function partsFor(
  wanted: Exclude<Wanted, 'running'>,
  now: number,
): Omit<IndexRange, 'queue' | 'job'>[] {
  const open = OPEN_KINDS.map((kind) => ({ kind }));
  if (wanted === 'open') return open;
  if (wanted === 'any') return [...open, ...OUTCOMES.map((kind) => ({ kind }))];
  if (wanted === 'delayed') return [{ kind: 'queued', min: now - CLOCK_MARGIN_MS }];
  if (wanted === 'waiting')
    return [{ kind: 'queued', max: now + CLOCK_MARGIN_MS }, { kind: 'stepping' }];
  // A cancelled run of a schedule stays in its queue, and is due, until a worker has fetched it.
  const unfetched = [
    { kind: 'retrying', max: now + CLOCK_MARGIN_MS },
    { kind: 'stepping', max: now + CLOCK_MARGIN_MS },
  ] as const;
  return wanted === 'cancelled' ? [...unfetched, { kind: wanted }] : [{ kind: wanted }];
}

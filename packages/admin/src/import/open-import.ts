import { DulyError, show } from '@duly/errors';
import type { Schedules } from '@duly/producer';
import type { Store } from '@duly/store';
import type { Conversion } from './convert.ts';
import { move, planMoves } from './move.ts';

/** Opens an import from a BullMQ queue. With no `ids`, it takes all of the queue's schedulers. */
export function openImport(
  store: Store,
  to: Schedules,
  { queue, prefix, ids }: { queue: string; prefix: string; ids: string[] },
  options: Omit<Conversion, 'description'>,
) {
  const from = store.foreignSchedulers(queue, prefix);
  const description = `Imported from the BullMQ queue ${prefix}:${queue}.`;
  const request = { from, to, ids, conversion: { ...options, description } };
  return {
    /** Throws if the queue does not exist. Returns a warning if it is paused. */
    async checkQueue(): Promise<string | undefined> {
      if (!(await from.exists())) {
        const message = `BullMQ has no queue ${show(queue)} under the prefix ${show(prefix)}. Check the name, --bull-prefix and --redis.`;
        throw new DulyError('QUEUE_NOT_FOUND', message);
      }
      if ((await from.unfinishedImport())?.paused) {
        return 'An earlier import was interrupted. The old queue stays paused until an import finishes.';
      }
      if (!(await from.isPaused())) return undefined;
      return 'The old queue is paused, but the imported schedules will not be.';
    },
    plan: () => planMoves(request),
    move: (report: (detail: string) => void) => move(request, report),
    close: () => from.close(),
  };
}

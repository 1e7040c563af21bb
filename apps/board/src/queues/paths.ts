import type { RunAddress } from '@duly/scheduling';
import { type Store, toJobId } from '@duly/store';

// Paths of Bull Board's pages, relative to the board. BullMQ's queue names and job ids are
// URL-safe.

export function queuePath(store: Store, queue: string): string {
  return `/queues/queue/${store.queues.settings(queue).name}`;
}

export function runPath(store: Store, { queue, runId }: RunAddress): string {
  return `${queuePath(store, queue)}/${toJobId(runId)}`;
}

import { type RunAddress, type Store, toJobId } from '@duly/store';

// Bull Board's pages, from the board's base. BullMQ's names for queues and runs are safe in a URL.

export function queuePath(store: Store, queue: string): string {
  return `/queues/queue/${store.queues.settings(queue).name}`;
}

export function runPath(store: Store, { queue, runId }: RunAddress): string {
  return `${queuePath(store, queue)}/${toJobId(runId)}`;
}

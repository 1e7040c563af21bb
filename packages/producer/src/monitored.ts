import { DulyError } from '@duly/errors';
import type { Core } from './core.ts';
import type { Listener } from './event-types.ts';

/** What a monitor is shown of a producer, a worker or a board. */
export interface Monitored {
  /** The prefix that it works under. */
  prefix: string;
  /** Rejects unless Redis answers. */
  ping(): Promise<void>;
  /** Only a worker has these two. */
  state?(): string;
  /** A worker's jobs, each with its queue. */
  routes?: { job: string; queue: string }[];
  /** Only a board has this. It reads the gauges of the whole prefix. */
  survey?(): Promise<object[]>;
}

/** What `startMonitor` gives. */
export interface MonitorOption {
  /** In Prometheus's text format, for a server of your own. */
  metrics(): Promise<string>;
  /** @internal */
  attach(source: Monitored): { hear: Listener; detach(): void };
}

/** Shows `core` to the monitor until it closes. */
export function attachMonitor(
  core: Core,
  monitor: MonitorOption | undefined,
  more?: Pick<Monitored, 'state' | 'routes' | 'survey'>,
): void {
  if (monitor === undefined) return;
  if (typeof monitor?.attach !== 'function') {
    throw new DulyError(
      'INVALID_OPTION',
      "monitor must be what startMonitor resolves to. Import that from 'duly/worker', and await it.",
    );
  }
  const { prefix, ping } = core.store;
  const { hear, detach } = monitor.attach({ prefix, ping, ...more });
  core.events.on('*', hear);
  core.onClosed = detach;
}

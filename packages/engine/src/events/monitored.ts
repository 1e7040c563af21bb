import { DulyError } from '@duly/errors';
import type { Store } from '@duly/store';
import type { Listener } from './event-types.ts';
import type { Events } from './events.ts';

/** The view that a monitor gets of a producer, a worker or a board. */
export interface Monitored {
  /** The prefix of its Redis keys. */
  prefix: string;
  /** Rejects unless Redis answers. */
  ping(): Promise<void>;
  /** A worker's state. Producers and boards have none. */
  state?(): string;
  /** True if every place of a worker is taken by a handler that ignores its abort signal. */
  isStuck?(): boolean;
  /** A worker's jobs, each with its queue. */
  routes?: { job: string; queue: string }[];
  /** Reads the gauges of the whole prefix. Only a board has this method. */
  survey?(): Promise<object[]>;
}

/** What `startMonitor` resolves to. Pass it as the `monitor` option. */
export interface MonitorOption {
  /** Returns the metrics in Prometheus's text format, to serve from your own HTTP server. */
  metrics(): Promise<string>;
  /** @internal */
  attach(source: Monitored): { onEvent: Listener; detach(): void };
}

/** Connects an engine's events and health to the monitor, until the engine closes. */
export function attachMonitor(
  engine: { store: Store; events: Events; onClosed: (() => void) | undefined },
  monitor: MonitorOption | undefined,
  details?: Pick<Monitored, 'state' | 'isStuck' | 'routes' | 'survey'>,
): void {
  if (monitor === undefined) return;
  if (typeof monitor?.attach !== 'function') {
    throw new DulyError(
      'INVALID_OPTION',
      "monitor must be what startMonitor resolves to. Import that from 'duly/worker', and await it.",
    );
  }
  const { prefix, ping } = engine.store;
  const { onEvent, detach } = monitor.attach({ prefix, ping, ...details });
  engine.events.on('*', onEvent);
  engine.onClosed = detach;
}

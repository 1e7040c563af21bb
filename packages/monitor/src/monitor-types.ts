import type { Logger } from '@duly/job';
import type { MonitorOption } from '@duly/producer';
import type { Duration } from '@duly/schedule';
import type { Health } from './health.ts';

/** Where a monitor gives out its metrics. By default it only collects them. */
export interface MonitorOptions {
  /** Serves `/metrics`, `/livez`, `/readyz` and `/healthz`. With 0, any free port. Default: none. */
  port?: number;
  /** The port has no login. Default `'127.0.0.1'`. */
  host?: string;
  /** Such as `'localhost:8125'`, or `'dogstatsd://localhost:8125'` for tags. Default: none. */
  statsd?: string;
  /** Writes metrics to the log this often. Default: never. */
  logMetrics?: Duration;
  /** `false` for none. Default: pino, to stdout. */
  logger?: Logger | false;
}

/** The metrics and health of each worker, producer or board that has it as its `monitor` option. */
export interface Monitor extends MonitorOption {
  /** Such as `http://127.0.0.1:9464`, if it has a port. */
  readonly url: string | undefined;
  /** What the health routes answer from, for a server of your own. */
  health(): Promise<Health>;
  /** Sends and logs what is left, and leaves nothing open. Safe to repeat. */
  stop(): Promise<void>;
}

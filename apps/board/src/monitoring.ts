import { attachMonitor, type Engine } from '@duly/engine';
import { checkKeys } from '@duly/errors';
import {
  ALERT_OPTIONS,
  type AlertOptions,
  createMonitor,
  type Monitor,
  PROMETHEUS_TYPE,
  readAlertOptions,
  readPrefixGauges,
  runAlerts,
} from '@duly/monitor';
import type { RequestHandler } from 'express';

export interface MonitoringOptions {
  /** A monitor from `startMonitor`, to also send metrics to StatsD or the log. Default: none. */
  monitor?: Monitor;
  /** `false` turns alerts off. Default: on if `DULY_ALERT_WEBHOOK` is set. */
  alerts?: AlertOptions | false;
}

/** Starts the board's metrics and alerts. Call `stop` before closing `engine`. */
export function monitoring(
  engine: Engine,
  { monitor: given, alerts: options }: MonitoringOptions,
): { metrics: RequestHandler; stop(): Promise<unknown> } {
  if (options !== false && options !== undefined)
    checkKeys('alerts', options as unknown, ALERT_OPTIONS);
  const settings = options === false ? undefined : readAlertOptions(options ?? {});
  const monitor = given ?? createMonitor({ logger: engine.logger });
  attachMonitor(engine, monitor, { survey: () => readPrefixGauges(engine) });
  const alertsEnabled = settings && (options || settings.destinations.length > 0);
  const alerts = alertsEnabled ? runAlerts(engine, settings) : undefined;
  const metrics: RequestHandler = async (_request, response) => {
    response.type(PROMETHEUS_TYPE).end(await monitor.metrics());
  };
  return { metrics, stop: () => Promise.all([alerts?.stop(), given ? undefined : monitor.stop()]) };
}

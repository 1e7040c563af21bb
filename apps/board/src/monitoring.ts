import { checkKeys } from '@duly/errors';
import {
  ALERT_OPTIONS,
  type AlertOptions,
  createMonitor,
  type Monitor,
  PROMETHEUS_TYPE,
  readAlertOptions,
  runAlerts,
  survey,
} from '@duly/monitor';
import { attachMonitor, type Core } from '@duly/producer';
import type { RequestHandler } from 'express';

export interface MonitoringOptions {
  /** From `startMonitor`, to send the board's metrics to StatsD or the log too. Default: none. */
  monitor?: Monitor;
  /** `false` for none. Default: on if `DULY_ALERT_WEBHOOK` is set. */
  alerts?: AlertOptions | false;
}

/** The board's metrics and alerts. Stop them before `core` closes. */
export function monitoring(
  core: Core,
  { monitor: given, alerts: options }: MonitoringOptions,
): { metrics: RequestHandler; stop(): Promise<unknown> } {
  if (options !== false && options !== undefined)
    checkKeys('alerts', options as unknown, ALERT_OPTIONS);
  const settings = options === false ? undefined : readAlertOptions(options ?? {});
  const monitor = given ?? createMonitor({ logger: core.logger });
  attachMonitor(core, monitor, { survey: () => survey(core) });
  const wanted = settings && (options || settings.destinations.length > 0);
  const alerts = wanted ? runAlerts(core, settings) : undefined;
  const metrics: RequestHandler = async (_request, response) => {
    response.type(PROMETHEUS_TYPE).end(await monitor.metrics());
  };
  return { metrics, stop: () => Promise.all([alerts?.stop(), given ? undefined : monitor.stop()]) };
}

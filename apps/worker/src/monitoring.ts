import type { Logger } from '@duly/job';
import { readAlertOptions, runAlerts, startMonitor } from '@duly/monitor';
import { Core } from '@duly/producer';
import { parseDuration } from '@duly/schedule';
import type { MonitorFlags, PlaceFlags } from './flags.ts';

/** A process's metrics, health and alerts. They outlast the reloads of its file. */
export async function startMonitoring(flags: MonitorFlags, place: PlaceFlags, logger: Logger) {
  const settings = readAlertOptions({});
  const monitor = await startMonitor({
    port: flags.monitorPort === '' ? undefined : flags.monitorPort,
    host: flags.monitorHost || undefined,
    statsd: flags.statsd || undefined,
    logMetrics: flags.logMetrics ? parseDuration(flags.logMetrics, '--log-metrics') : undefined,
    logger,
  });
  if (monitor.url) logger.info({}, `Health and metrics are at ${monitor.url}`);
  let stopAlerts: (() => Promise<void>) | undefined;
  return {
    monitor,
    /** Does nothing unless the environment names a webhook. */
    startAlerts(): void {
      if (settings.destinations.length === 0) return;
      const core = new Core({ ...place, logger }, process.stdout);
      const alerts = runAlerts(core, settings);
      stopAlerts = () => alerts.stop().then(() => core.close());
    },
    async stop(): Promise<void> {
      await Promise.all([monitor.stop(), stopAlerts?.()]);
    },
  };
}

import { Engine } from '@duly/engine';
import { readAlertOptions, runAlerts, startMonitor } from '@duly/monitor';
import { parseDuration } from '@duly/recurrence';
import type { Logger } from '@duly/runtime';
import type { MonitorFlags, RedisFlags } from './flags.ts';

/** Starts a process's metrics, health checks and alerts, which continue across reloads. */
export async function startMonitoring(flags: MonitorFlags, redis: RedisFlags, logger: Logger) {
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
    /** Does nothing unless `DULY_ALERT_WEBHOOK` is set. */
    startAlerts(): void {
      if (settings.destinations.length === 0) return;
      const engine = new Engine({ ...redis, logger }, process.stdout);
      const alerts = runAlerts(engine, settings);
      stopAlerts = () => alerts.stop().then(() => engine.close());
    },
    async stop(): Promise<void> {
      await Promise.all([monitor.stop(), stopAlerts?.()]);
    },
  };
}

import type { Monitored } from '@duly/engine';
import { checkInteger, checkKeys, checkName, optional } from '@duly/errors';
import { checkPositiveDuration } from '@duly/job';
import { createLogger, Loop, safeLogger, within } from '@duly/runtime';
import { healthOf } from './health.ts';
import { GAUGES, type Reading } from './metrics/catalog.ts';
import { LogSink } from './metrics/log.ts';
import { OpenTelemetrySink } from './metrics/open-telemetry.ts';
import { PrometheusSink } from './metrics/prometheus.ts';
import { Recorder } from './metrics/recorder.ts';
import { StatsdSink } from './metrics/statsd.ts';
import type { Monitor, MonitorOptions } from './monitor-types.ts';
import { serve } from './serve.ts';

const STATSD_GAUGES_MS = 10_000;
const FLUSH_TIMEOUT_MS = 2000;

/**
 * Starts a monitor. Pass it as the `monitor` option of `startWorker`, `createProducer` or the
 * board. It also exports to the OpenTelemetry meter provider, if one is already registered.
 */
export async function startMonitor(options: MonitorOptions = {}): Promise<Monitor> {
  checkKeys('startMonitor', options as unknown, ['port', 'host', 'statsd', 'logMetrics', 'logger']);
  const port = optional(options.port, (value) => checkInteger(value, 'port', 0, 65_535));
  const host = checkName(options.host ?? '127.0.0.1', 'host');
  const monitor = createMonitor(options);
  if (port === undefined) return monitor;
  const server = await serve(monitor, host, port).catch(async (error) => {
    await monitor.stop();
    throw error;
  });
  const stop = async () => void (await Promise.all([server.close(), monitor.stop()]));
  return { ...monitor, url: server.url, stop };
}

/** Creates a monitor that has no HTTP server. */
export function createMonitor(options: Omit<MonitorOptions, 'port' | 'host'>): Monitor {
  const logger = safeLogger(options.logger ?? createLogger());
  const logMs = optional(options.logMetrics, (time) => checkPositiveDuration(time, 'logMetrics'));
  const statsd = optional(options.statsd, (address) => new StatsdSink(address, logger));
  const log = logMs === undefined ? undefined : new LogSink(logger);
  const prometheus = new PrometheusSink();
  const openTelemetry = new OpenTelemetrySink(readGauges);
  const sinks = [prometheus, openTelemetry, statsd, log];
  const recorder = new Recorder(sinks.filter((sink) => sink !== undefined));
  const sources = new Set<Monitored>();
  const workerPrefixes = new Set<string>();
  let stopping: Promise<void> | undefined;

  async function readGauges(): Promise<Reading[]> {
    const readiness = [...workerPrefixes].map(async (prefix) => {
      const own = [...sources].filter((source) => source.prefix === prefix);
      const { ready } = await healthOf(own, true);
      return { metric: GAUGES.ready, labels: { prefix }, value: Number(ready) };
    });
    const surveys = [...sources].map(({ survey }) => (survey?.() ?? []) as Reading[]);
    return [recorder.readings(), ...(await Promise.all([...readiness, ...surveys]))].flat();
  }

  const reportEvery = (ms: number, sink: LogSink | StatsdSink) => {
    let ticks = 0;
    return new Loop('Reporting metrics', logger, async () => {
      if (ticks++ > 0) sink.report(await readGauges());
      return ms;
    });
  };
  const loops = [
    statsd && reportEvery(STATSD_GAUGES_MS, statsd),
    log && reportEvery(logMs ?? 0, log),
  ];

  async function stop(): Promise<void> {
    await Promise.all(loops.map((loop) => loop?.stop()));
    log?.report([]);
    statsd?.report(recorder.readings());
    await within(FLUSH_TIMEOUT_MS, Promise.all([openTelemetry.close(), statsd?.close()]));
  }

  return {
    url: undefined,
    attach(source) {
      const { prefix, routes = [] } = source;
      sources.add(source);
      if (source.state) workerPrefixes.add(prefix);
      for (const { job, queue } of routes) recorder.register(prefix, job, queue);
      return {
        onEvent: (event) => recorder.record(prefix, event),
        detach: () => void sources.delete(source),
      };
    },
    metrics: async () => prometheus.text(await readGauges()),
    health: () => healthOf([...sources], workerPrefixes.size > 0),
    stop() {
      stopping ??= stop();
      return stopping;
    },
  };
}

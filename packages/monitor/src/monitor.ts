import { checkKeys } from '@duly/errors';
import { checkInteger, checkName, checkPositiveDuration, optional } from '@duly/job';
import { createLogger, Loop, type Monitored, safeLogger } from '@duly/producer';
import { within } from '@duly/runner';
import { healthOf } from './health.ts';
import { GAUGES, type Reading } from './metrics/catalog.ts';
import { LogSink } from './metrics/log.ts';
import { OpenTelemetrySink } from './metrics/open-telemetry.ts';
import { PrometheusSink } from './metrics/prometheus.ts';
import { Recorder } from './metrics/recorder.ts';
import { readStatsdTarget, StatsdSink } from './metrics/statsd.ts';
import type { Monitor, MonitorOptions } from './monitor-types.ts';
import { serve } from './serve.ts';

const GAUGES_TO_STATSD_MS = 10_000;
const LAST_SEND_MS = 2000;

/**
 * Starts a monitor, to give to `startWorker`, `createProducer` or the board as `monitor`. It also
 * feeds the OpenTelemetry meter provider, if one is registered by now.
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

/** A monitor with no port. */
export function createMonitor(options: Omit<MonitorOptions, 'port' | 'host'>): Monitor {
  const logger = safeLogger(options.logger ?? createLogger());
  const logMetrics = optional(options.logMetrics, (time) =>
    checkPositiveDuration(time, 'logMetrics'),
  );
  const statsd = optional(options.statsd, (to) => new StatsdSink(readStatsdTarget(to), logger));
  const log = logMetrics === undefined ? undefined : new LogSink(logger);
  const prometheus = new PrometheusSink();
  const openTelemetry = new OpenTelemetrySink(read);
  const sinks = [prometheus, openTelemetry, statsd, log];
  const recorder = new Recorder(sinks.filter((sink) => sink !== undefined));
  const sources = new Set<Monitored>();
  const workerPrefixes = new Set<string>();
  let stopping: Promise<void> | undefined;

  async function read(): Promise<Reading[]> {
    const readiness = [...workerPrefixes].map(async (prefix) => {
      const own = [...sources].filter((source) => source.prefix === prefix);
      const { ready } = await healthOf(own, true);
      return { metric: GAUGES.ready, labels: { prefix }, value: Number(ready) };
    });
    const surveys = [...sources].map(({ survey }) => (survey?.() ?? []) as Reading[]);
    return [recorder.readings(), ...(await Promise.all([...readiness, ...surveys]))].flat();
  }

  const every = (ms: number, sink: LogSink | StatsdSink) => {
    let turns = 0;
    return new Loop('Reporting metrics', logger, async () => {
      if (turns++ > 0) sink.report(await read());
      return ms;
    });
  };
  const loops = [statsd && every(GAUGES_TO_STATSD_MS, statsd), log && every(logMetrics ?? 0, log)];

  async function stop(): Promise<void> {
    await Promise.all(loops.map((loop) => loop?.stop()));
    log?.report([]);
    statsd?.report(recorder.readings());
    await within(LAST_SEND_MS, Promise.all([openTelemetry.close(), statsd?.close()]));
  }

  return {
    url: undefined,
    attach(source) {
      const { prefix, routes = [] } = source;
      sources.add(source);
      if (source.state) workerPrefixes.add(prefix);
      for (const { job, queue } of routes) recorder.expect(prefix, job, queue);
      return {
        hear: (event) => recorder.record(prefix, event),
        detach: () => void sources.delete(source),
      };
    },
    metrics: async () => prometheus.text(await read()),
    health: () => healthOf([...sources], workerPrefixes.size > 0),
    stop() {
      stopping ??= stop();
      return stopping;
    },
  };
}

import { defined } from '@duly/runtime';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { type Labels, type Metric, prometheusName, type Reading, type Sink } from './catalog.ts';

export const PROMETHEUS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

/** Uses its own registries, because prom-client's global registry belongs to the application. */
export class PrometheusSink implements Sink {
  readonly #eventMetrics = new Registry();

  series(metric: Metric, labels: Labels): (value: number) => void {
    if (metric.kind === 'counter') {
      const counter = instrument(this.#eventMetrics, metric, Counter).labels(labels);
      counter.inc(0);
      return (value) => counter.inc(value);
    }
    const histogram = instrument(this.#eventMetrics, metric, Histogram);
    histogram.zero(labels);
    return (value) => histogram.observe(labels, value);
  }

  /** Gauges are rebuilt for each scrape, so that a removed schedule or queue leaves no series. */
  text(readings: Reading[]): Promise<string> {
    const gauges = new Registry();
    for (const { metric, labels, value } of readings) {
      instrument(gauges, metric, Gauge).set(labels, value);
    }
    return Registry.merge([gauges, this.#eventMetrics]).metrics();
  }
}

type InstrumentClass<T> = new (configuration: { name: string; help: string }) => T;

/** Returns the registry's instrument for the metric, and creates it on first use. */
function instrument<T>(registry: Registry, metric: Metric, Kind: InstrumentClass<T>): T {
  const name = prometheusName(metric);
  const { help, labels: labelNames, buckets } = metric;
  const configuration = { name, help, labelNames, registers: [registry], ...defined({ buckets }) };
  return (registry.getSingleMetric(name) as T) ?? new Kind(configuration);
}

import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { type Labels, type Metric, prometheusName, type Reading, type Sink } from './catalog.ts';

export const PROMETHEUS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

/** Keeps clear of prom-client's global registry, which is the user's. */
export class PrometheusSink implements Sink {
  readonly #counted = new Registry();

  series(metric: Metric, labels: Labels): (value: number) => void {
    if (metric.kind === 'counter') {
      const counter = instrument(this.#counted, metric, Counter).labels(labels);
      counter.inc(0);
      return (value) => counter.inc(value);
    }
    const histogram = instrument(this.#counted, metric, Histogram);
    histogram.zero(labels);
    return (value) => histogram.observe(labels, value);
  }

  /** Gauges are made anew each time, so that what has gone leaves no series behind. */
  text(readings: Reading[]): Promise<string> {
    const gauges = new Registry();
    for (const { metric, labels, value } of readings) {
      instrument(gauges, metric, Gauge).set(labels, value);
    }
    return Registry.merge([gauges, this.#counted]).metrics();
  }
}

interface Configuration {
  name: string;
  help: string;
  labelNames: readonly string[];
  registers: Registry[];
}

function instrument<T>(registry: Registry, metric: Metric, Kind: new (c: Configuration) => T): T {
  const name = prometheusName(metric);
  const { help, labels: labelNames, buckets } = metric;
  const configuration = { name, help, labelNames, registers: [registry] };
  return (
    (registry.getSingleMetric(name) as T) ??
    new Kind({ ...configuration, ...(buckets && { buckets }) })
  );
}

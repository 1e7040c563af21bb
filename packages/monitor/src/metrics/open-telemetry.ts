import {
  type BatchObservableCallback,
  metrics,
  type ProxyTracerProvider,
  trace,
} from '@opentelemetry/api';
import { GAUGES, type Labels, type Metric, type Reading, type Sink } from './catalog.ts';

/** Uses the meter provider that is registered when it is made. With none, it does nothing. */
export class OpenTelemetrySink implements Sink {
  readonly #meter = metrics.getMeter('duly');
  readonly #gauges = new Map(
    Object.values(GAUGES).map((metric) => [
      metric,
      this.#meter.createObservableGauge(metric.name, optionsOf(metric)),
    ]),
  );
  readonly #observe: BatchObservableCallback;

  constructor(read: () => Promise<Reading[]>) {
    this.#observe = async (result) => {
      for (const { metric, labels, value } of await read()) {
        const gauge = this.#gauges.get(metric);
        if (gauge) result.observe(gauge, value, labels);
      }
    };
    this.#meter.addBatchObservableCallback(this.#observe, [...this.#gauges.values()]);
  }

  series(metric: Metric, labels: Labels): (value: number) => void {
    if (metric.kind === 'counter') {
      const counter = this.#meter.createCounter(metric.name, optionsOf(metric));
      counter.add(0, labels);
      return (value) => counter.add(value, labels);
    }
    const advice = { explicitBucketBoundaries: metric.buckets };
    const histogram = this.#meter.createHistogram(metric.name, { ...optionsOf(metric), advice });
    return (value) => histogram.record(value, labels);
  }

  /** An SDK exports in batches, and the process may be about to exit. The API has no call for this. */
  async close(): Promise<void> {
    const tracing = (trace.getTracerProvider() as Partial<ProxyTracerProvider>).getDelegate?.();
    const providers = [tracing, metrics.getMeterProvider()] as (
      | { forceFlush?(): unknown }
      | undefined
    )[];
    await Promise.allSettled(providers.map(async (provider) => provider?.forceFlush?.()));
    this.#meter.removeBatchObservableCallback(this.#observe, [...this.#gauges.values()]);
  }
}

function optionsOf({ help, seconds }: Metric) {
  return { description: help, unit: seconds && 's' };
}

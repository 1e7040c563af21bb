import {
  type BatchObservableCallback,
  metrics,
  type ProxyTracerProvider,
  trace,
} from '@opentelemetry/api';
import { GAUGES, type Labels, type Metric, type Reading, type Sink } from './catalog.ts';

type Flushable = { forceFlush?(): unknown };

/** Exports to the meter provider that is registered at construction, if there is one. */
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

  /** Flushes the SDK's batches, as the process may be about to exit. The API has no flush call. */
  async close(): Promise<void> {
    const tracing = (trace.getTracerProvider() as Partial<ProxyTracerProvider>).getDelegate?.();
    const providers = [tracing, metrics.getMeterProvider()] as (Flushable | undefined)[];
    await Promise.allSettled(providers.map(async (provider) => provider?.forceFlush?.()));
    this.#meter.removeBatchObservableCallback(this.#observe, [...this.#gauges.values()]);
  }
}

function optionsOf({ help, seconds }: Metric) {
  return { description: help, unit: seconds && 's' };
}

import type { Logger } from '@duly/runtime';
import { GAUGES, type Labels, type Metric, type Reading, type Sink } from './catalog.ts';

interface Sum {
  count: number;
  total: number;
  max: number;
}

/** Aggregates the metrics of each job between two reports, and writes them to the log. */
export class LogSink implements Sink {
  readonly #jobs = new Map<string, { identity: object; sums: Map<string, Sum> }>();

  constructor(private readonly logger: Logger) {}

  series(metric: Metric, labels: Labels): (value: number) => void {
    const identity = { prefix: labels.prefix, job: labels.job_name, queue: labels.queue };
    const key = JSON.stringify(identity);
    const job = this.#jobs.get(key) ?? { identity, sums: new Map<string, Sum>() };
    this.#jobs.set(key, job);
    const field = labels.outcome ?? (metric.name.split('.').at(-1) as string);
    return (value) => {
      const sum = job.sums.get(field) ?? { count: 0, total: 0, max: 0 };
      if (metric.kind === 'histogram') sum.count++;
      sum.total += value;
      sum.max = Math.max(sum.max, value);
      job.sums.set(field, sum);
    };
  }

  /** Logs a line for each active job, and a line with the gauges of no single job or schedule. */
  report(readings: Reading[]): void {
    const ms = (seconds: number) => Math.round(seconds * 1000);
    for (const { identity, sums } of this.#jobs.values()) {
      if (sums.size === 0) continue;
      const fields = [...sums].map(([field, { count, total, max }]) => [
        field,
        count === 0 ? total : { mean: ms(total / count), max: ms(max) },
      ]);
      this.logger.info({ ...identity, ...Object.fromEntries(fields) }, 'Job metrics.');
      sums.clear();
    }
    const gauges = readings
      .filter(({ metric, labels }) => metric !== GAUGES.lastSuccess && !('schedule' in labels))
      .map(({ metric, labels, value }) => [
        [metric.name, ...metric.labels.map((label) => labels[label])].join('.'),
        value,
      ]);
    if (gauges.length > 0) this.logger.info(Object.fromEntries(gauges), 'Metrics.');
  }
}

import type { Logger } from '@duly/job';
import { GAUGES, type Labels, type Metric, type Reading, type Sink } from './catalog.ts';

interface Sum {
  count: number;
  total: number;
  max: number;
}

/** Sums up each job between two reports. */
export class LogSink implements Sink {
  readonly #jobs = new Map<string, { about: object; sums: Map<string, Sum> }>();

  constructor(private readonly logger: Logger) {}

  series(metric: Metric, labels: Labels): (value: number) => void {
    const about = { prefix: labels.prefix, job: labels.job_name, queue: labels.queue };
    const key = JSON.stringify(about);
    const job = this.#jobs.get(key) ?? { about, sums: new Map<string, Sum>() };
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

  /** A line for each job that did something, and one with the gauges that are not of one job or schedule. */
  report(readings: Reading[]): void {
    const ms = (seconds: number) => Math.round(seconds * 1000);
    for (const { about, sums } of this.#jobs.values()) {
      const fields = [...sums].map(([field, { count, total, max }]) => [
        field,
        count === 0 ? total : { mean: ms(total / count), max: ms(max) },
      ]);
      if (sums.size > 0)
        this.logger.info({ ...about, ...Object.fromEntries(fields) }, 'Job metrics.');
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

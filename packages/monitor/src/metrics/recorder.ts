import { type DulyEvent, OUTCOMES } from '@duly/engine';
import {
  EVENT_METRICS,
  GAUGES,
  type Labels,
  type Metric,
  type Reading,
  type Sink,
} from './catalog.ts';

/** Job names can come from user input, so only this many job and queue pairs get a series. */
export const MAX_JOBS = 200;
const OTHER = '(other)';

type Outcome = (typeof OUTCOMES)[number];
type Observe = (value: number) => void;

/** One job's series, in every sink. */
interface Series {
  labels: Labels;
  counters: Record<Outcome | 'enqueued' | 'started' | 'retrying' | 'slow', Observe>;
  duration: Observe;
  lateness: Observe;
  lastSuccess?: number;
}

/** Turns events into metrics. */
export class Recorder {
  readonly #series = new Map<string, Series>();

  constructor(private readonly sinks: Sink[]) {}

  /** Creates a job's series at 0, since Prometheus does not count a first sample as an increase. */
  register(prefix: string, job: string, queue: string): Series {
    const key = `${prefix.length} ${job.length} ${prefix}${job}${queue}`;
    let series = this.#series.get(key);
    if (series) return series;
    const isOther = job === OTHER && queue === OTHER;
    if (this.#series.size >= MAX_JOBS && !isOther) return this.register(prefix, OTHER, OTHER);
    series = this.#createSeries({ prefix, job_name: job, queue });
    this.#series.set(key, series);
    return series;
  }

  record(prefix: string, event: DulyEvent): void {
    if (event.type === 'message' || event.type === 'progress' || event.type === 'held') return;
    if (event.type === 'suspended' || event.type === 'resumed') return;
    const series = this.register(prefix, event.job, event.queue);
    series.counters[event.type](('count' in event && event.count) || 1);
    if (event.type === 'succeeded') series.lastSuccess = event.at.getTime() / 1000;
    if ('duration' in event && event.duration !== undefined) series.duration(event.duration / 1000);
    // Only first attempts count, because a retry starts after its due time on purpose.
    if (event.type === 'started' && event.attempt === 1) {
      series.lateness(Math.max(event.lateness, 0) / 1000);
    }
  }

  readings(): Reading[] {
    return [...this.#series.values()].flatMap(({ labels, lastSuccess: value }) =>
      value === undefined ? [] : [{ metric: GAUGES.lastSuccess, labels, value }],
    );
  }

  #createSeries(labels: Labels): Series {
    const inAllSinks = (metric: Metric, more?: Labels) => {
      const observers = this.sinks.map((sink) => sink.series(metric, { ...labels, ...more }));
      return (value: number) => {
        for (const observe of observers) observe(value);
      };
    };
    const { outcomes: metric } = EVENT_METRICS;
    const outcomes = OUTCOMES.map((outcome) => [outcome, inAllSinks(metric, { outcome })]);
    return {
      labels,
      counters: {
        ...(Object.fromEntries(outcomes) as Record<Outcome, Observe>),
        enqueued: inAllSinks(EVENT_METRICS.enqueued),
        started: inAllSinks(EVENT_METRICS.started),
        retrying: inAllSinks(EVENT_METRICS.retried),
        slow: inAllSinks(EVENT_METRICS.slow),
      },
      duration: inAllSinks(EVENT_METRICS.duration),
      lateness: inAllSinks(EVENT_METRICS.lateness),
    };
  }
}

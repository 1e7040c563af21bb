import type { DulyEvent } from '@duly/producer';
import { COUNTED, GAUGES, type Labels, type Metric, type Reading, type Sink } from './catalog.ts';

/** Job names can come from outside, so only this many pairs of job and queue get their own series. */
export const MAX_JOBS = 200;
const OTHER = '(other)';
const OUTCOMES = ['succeeded', 'failed', 'cancelled', 'skipped', 'missed'] as const;

type Outcome = (typeof OUTCOMES)[number];
type Take = (value: number) => void;

/** One job's series, in every sink. */
interface Series {
  labels: Labels;
  counters: Record<Outcome | 'enqueued' | 'started' | 'retrying' | 'slow', Take>;
  duration: Take;
  lateness: Take;
  lastSuccess?: number;
}

/** Turns events into metrics. */
export class Recorder {
  readonly #series = new Map<string, Series>();

  constructor(private readonly sinks: Sink[]) {}

  /** Makes a job's counters show as 0, since Prometheus sees no rise in a series' first value. */
  expect(prefix: string, job: string, queue: string): Series {
    const key = `${prefix.length} ${job.length} ${prefix}${job}${queue}`;
    let series = this.#series.get(key);
    if (series) return series;
    const isOther = job === OTHER && queue === OTHER;
    if (this.#series.size >= MAX_JOBS && !isOther) return this.expect(prefix, OTHER, OTHER);
    series = this.#open({ prefix, job_name: job, queue });
    this.#series.set(key, series);
    return series;
  }

  record(prefix: string, event: DulyEvent): void {
    if (event.type === 'message' || event.type === 'progress' || event.type === 'held') return;
    const series = this.expect(prefix, event.job, event.queue);
    series.counters[event.type](('count' in event && event.count) || 1);
    if (event.type === 'succeeded') series.lastSuccess = event.at.getTime() / 1000;
    if ('duration' in event && event.duration !== undefined) series.duration(event.duration / 1000);
    // A retry is late by design.
    if (event.type === 'started' && event.attempt === 1) {
      series.lateness(Math.max(event.lateness, 0) / 1000);
    }
  }

  readings(): Reading[] {
    return [...this.#series.values()].flatMap(({ labels, lastSuccess: value }) =>
      value === undefined ? [] : [{ metric: GAUGES.lastSuccess, labels, value }],
    );
  }

  #open(labels: Labels): Series {
    const open = (metric: Metric, more?: Labels) => {
      const takers = this.sinks.map((sink) => sink.series(metric, { ...labels, ...more }));
      return (value: number) => {
        for (const take of takers) take(value);
      };
    };
    const outcomes = OUTCOMES.map((outcome) => [outcome, open(COUNTED.outcomes, { outcome })]);
    return {
      labels,
      counters: {
        ...(Object.fromEntries(outcomes) as Record<Outcome, Take>),
        enqueued: open(COUNTED.enqueued),
        started: open(COUNTED.started),
        retrying: open(COUNTED.retried),
        slow: open(COUNTED.slow),
      },
      duration: open(COUNTED.duration),
      lateness: open(COUNTED.lateness),
    };
  }
}

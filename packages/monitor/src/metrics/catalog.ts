export type Labels = Record<string, string>;

export interface Metric {
  /** The name in OpenTelemetry and StatsD. `prometheusName` derives the name in Prometheus. */
  name: string;
  kind: 'counter' | 'histogram' | 'gauge';
  help: string;
  labels: readonly string[];
  /** Set if the unit is seconds. */
  seconds?: true;
  buckets?: number[];
}

/** A gauge's current value. */
export interface Reading {
  metric: Metric;
  labels: Labels;
  value: number;
}

/** An exporter of metrics, such as Prometheus or StatsD. */
export interface Sink {
  /** Returns a function that adds to one series of a counter, or records in one of a histogram. */
  series(metric: Metric, labels: Labels): (value: number) => void;
}

// Prometheus reserves the label `job` for the scrape target.
const JOB = ['job_name', 'queue'];

const define =
  (kind: Metric['kind']) =>
  (name: string, labels: string[], help: string, more?: Partial<Metric>): Metric => ({
    name: `duly.${name}`,
    kind,
    help,
    labels: ['prefix', ...labels],
    ...more,
  });
const [counter, histogram, gauge] = [define('counter'), define('histogram'), define('gauge')];
const seconds = { seconds: true } as const;

/** Counters and histograms, for each process. Only one process counts each event of a run. */
export const EVENT_METRICS = {
  enqueued: counter('runs.enqueued', JOB, 'One-off runs that were enqueued.'),
  started: counter('attempts.started', JOB, 'Attempts that started.'),
  retried: counter('attempts.retried', JOB, 'Attempts after which the run is retried.'),
  slow: counter('attempts.slow', JOB, "Attempts that exceeded the job's expectedDuration."),
  outcomes: counter(
    'outcomes',
    [...JOB, 'outcome'],
    'Runs that ended, and slots that were skipped or missed.',
  ),
  duration: histogram('attempt.duration', JOB, 'How long attempts took.', {
    ...seconds,
    buckets: [0.01, 0.05, 0.25, 1, 2.5, 10, 30, 60, 300, 900, 3600, 14_400],
  }),
  lateness: histogram('run.lateness', JOB, "Time from a run's due time to its start.", {
    ...seconds,
    buckets: [0.01, 0.05, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 900, 3600],
  }),
};

/** Gauges are read on demand. The board reads all but the first two from Redis. */
export const GAUGES = {
  lastSuccess: gauge(
    'job.last_success.timestamp',
    JOB,
    'When a run last succeeded in this process.',
    seconds,
  ),
  ready: gauge('worker.ready', [], 'Whether this process has a worker that takes runs.'),
  redisUp: gauge('redis.up', [], 'Whether the board could read from Redis.'),
  schedules: gauge('schedules', ['state'], 'Schedules, by state.'),
  failing: gauge('schedules.failing', [], 'Schedules with no success since a failed run.'),
  skipping: gauge('schedules.skipping', [], 'Schedules that skip slots, as a run has not ended.'),
  missed: gauge('schedules.missed', [], 'Schedules with a missed slot on record within a day.'),
  wait: gauge('slot.longest_wait', [], 'The age of the oldest unstarted slot.', seconds),
  scheduleSuccess: gauge(
    'schedule.last_success.timestamp',
    ['schedule'],
    "When a schedule's run last succeeded.",
    seconds,
  ),
  scheduleNext: gauge(
    'schedule.next_run.timestamp',
    ['schedule'],
    "A schedule's next slot.",
    seconds,
  ),
  scheduleFailures: gauge('schedule.failures', ['schedule'], "A schedule's failed runs in a row."),
  queueRuns: gauge('queue.runs', ['queue', 'state'], 'Runs that a queue holds, by state.'),
  queuePaused: gauge('queue.paused', ['queue'], 'Whether a queue is paused.'),
  queueWorkers: gauge('queue.workers', ['queue'], "Workers that take a queue's runs."),
  workers: gauge('workers', ['state'], 'Live workers, by state.'),
  capacity: gauge('workers.concurrency', [], 'The sum of the concurrency of running workers.'),
  busy: gauge('workers.runs', [], 'Runs that are active on live workers.'),
};

export function prometheusName({ name, kind, seconds }: Metric): string {
  const suffix = kind === 'counter' ? '_total' : seconds ? '_seconds' : '';
  return name.replaceAll('.', '_') + suffix;
}

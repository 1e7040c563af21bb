/** Label names and their values. */
export type Labels = Record<string, string>;

export interface Metric {
  /** OpenTelemetry's and StatsD's name for it. Prometheus's follows from it. */
  name: string;
  kind: 'counter' | 'histogram' | 'gauge';
  help: string;
  labels: readonly string[];
  /** Its values are in seconds. */
  seconds?: true;
  buckets?: number[];
}

/** A gauge's value now. */
export interface Reading {
  metric: Metric;
  labels: Labels;
  value: number;
}

/** Somewhere that metrics go. */
export interface Sink {
  /** Gives the way to add to one series of a counter, or to record a value in a histogram. */
  series(metric: Metric, labels: Labels): (value: number) => void;
}

// Prometheus keeps the label `job` for itself.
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

/** What one process has seen happen. Each step of a run is counted by one process only. */
export const COUNTED = {
  enqueued: counter('runs.enqueued', JOB, 'One-off runs that were added.'),
  started: counter('attempts.started', JOB, 'Attempts that began.'),
  retried: counter('attempts.retried', JOB, 'Attempts after which the run starts again.'),
  slow: counter('attempts.slow', JOB, "Attempts that passed their job's expectedDuration."),
  outcomes: counter(
    'outcomes',
    [...JOB, 'outcome'],
    'Runs that ended, and slots that were skipped or missed.',
  ),
  duration: histogram('attempt.duration', JOB, 'How long attempts took.', {
    ...seconds,
    buckets: [0.01, 0.05, 0.25, 1, 2.5, 10, 30, 60, 300, 900, 3600, 14_400],
  }),
  lateness: histogram('run.lateness', JOB, "From a run's due time to its first attempt.", {
    ...seconds,
    buckets: [0.01, 0.05, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 900, 3600],
  }),
};

/** How things stand when asked. All but the first two are read from Redis, by the board. */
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
  wait: gauge('slot.longest_wait', [], 'The age of the oldest slot with no start.', seconds),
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
  busy: gauge('workers.runs', [], 'Runs that live workers have under way.'),
};

export function prometheusName({ name, kind, seconds }: Metric): string {
  const suffix = kind === 'counter' ? '_total' : seconds ? '_seconds' : '';
  return name.replaceAll('.', '_') + suffix;
}

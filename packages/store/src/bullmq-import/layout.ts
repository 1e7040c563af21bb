import { isDeepStrictEqual } from 'node:util';

// BullMQ lists every repeatable job and job scheduler in the sorted set `repeat`, with the time of
// its newest job as the score. Where it keeps the rest depends on the version that wrote it:
//
// - Before 5.10 the member is `name:jobId:endDate:tz:pattern`, and there is no hash.
// - From 5.10 the member is a digest of that text, or a key that the user chose. The hash
//   `repeat:MEMBER` has the name, the pattern or interval, the zone and the end date.
// - For job schedulers, later versions add the template (`data`, `opts`), the number of jobs made
//   (`ic`), `limit`, `offset` and `startDate` to the hash. A repeatable job never gets a template.
//
// In every version the newest job has all the options, and a worker makes the next job from them.
// So that job is the main source here, and the hash is the fallback.

/** One of BullMQ's own job schedulers or repeatable jobs. */
export interface ForeignScheduler {
  id: string;
  job: string;
  data: unknown;
  /** BullMQ's options for each job, such as `priority` and `attempts`. */
  options: Record<string, unknown>;
  pattern?: string;
  every?: number;
  tz?: string;
  startDate?: number;
  endDate?: number;
  /** The other options that BullMQ hands to cron-parser. */
  parserOptions: { utc?: boolean; nthDayOfWeek?: number; hashSeed?: string };
  /** The major version of BullMQ that runs it, if that can be told. */
  majorVersion?: number;
  /** The newest slot for which BullMQ has made a job, without `offset`. */
  slot: number;
  /** The milliseconds that BullMQ adds to each later slot. */
  offset: number;
  /** When the newest job is due. An offset, `changeDelay` or `promote` moves it from its slot. */
  dueAt: number;
  /** When the newest job was made. Missing if the job is gone. */
  madeAt?: number;
  /** No worker has taken the newest job, so its run moves with the scheduler. */
  pending: boolean;
  /** The id of the pending job. */
  pendingJobId?: string;
  /** The ids of its other unfinished jobs, which stay in BullMQ. */
  otherJobIds: string[];
  /** How many more runs its limit allows, a pending one included. */
  left?: number;
  /** Why its input or limit cannot be known. */
  doubt?: 'job-missing' | 'data-changed' | 'unreadable';
}

/** What Redis holds for one member of `repeat`. */
export interface StoredScheduler {
  id: string;
  score: number;
  hash: Record<string, string>;
  newestJob?: StoredJob;
  unfinishedJobIds: string[];
  /** The `version` field of the queue's `meta` hash, such as `bullmq:5.81.6`. */
  library: string | undefined;
}

export interface StoredJob {
  id: string;
  hash: Record<string, string>;
  state: string;
  /** When a delayed job is due. */
  delayedUntil?: number;
}

interface RepeatOptions extends Partial<Record<'startDate' | 'endDate', number | string>> {
  pattern?: string;
  /** An early name for `pattern`. */
  cron?: string;
  every?: number | string;
  tz?: string;
  limit?: number | null;
  count?: number;
  offset?: number | null;
  utc?: boolean;
  nthDayOfWeek?: number;
  hashSeed?: string;
}

const NOT_STARTED = ['delayed', 'waiting', 'prioritized'];
const OLDEST_ID = /:[^:]*:(\d*):[^:]*:[^:]+$/;
/** BullMQ reads the clock more than once while it adds a job, so its times differ a little. */
const TOLERANCE_MS = 1000;

export function decodeScheduler(stored: StoredScheduler, now: number): ForeignScheduler {
  try {
    return stored.newestJob ? fromJob(stored, stored.newestJob, now) : fromHash(stored, now);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return { ...baseFields(stored, {}), doubt: 'unreadable' };
  }
}

function fromJob(stored: StoredScheduler, job: StoredJob, now: number): ForeignScheduler {
  const { repeat = {}, ...options }: { repeat?: RepeatOptions; delay?: number } = JSON.parse(
    job.hash.opts ?? '{}',
  );
  // A job that waits for a retry is delayed too, but a worker has taken it.
  const pending = NOT_STARTED.includes(job.state) && !job.hash.processedOn;
  const jobData = JSON.parse(job.hash.data ?? '{}');
  const data = hasTemplate(stored.hash) ? JSON.parse(stored.hash.data ?? '{}') : jobData;
  const madeAt = Number(job.hash.timestamp);

  // Some versions include `offset` in the score, and others add it to the job's delay.
  const madeFor = madeAt + (options.delay ?? 0);
  const given = Number(repeat.offset ?? 0);
  const isAdded = Math.abs(madeFor - stored.score - given) < Math.abs(madeFor - stored.score);
  const offset = isAdded ? given : 0;
  const planned = stored.score + offset;
  const actual = job.delayedUntil ?? Math.min(planned, now);

  const base = baseFields(stored, repeat);
  const applied = appliedByWorker(stored);
  return {
    ...base,
    job: job.hash.name ?? stored.id,
    data,
    options,
    offset: applied.offset ? offset : 0,
    startDate: base.every && !applied.intervalStart ? undefined : base.startDate,
    dueAt: pending && Math.abs(actual - planned) > TOLERANCE_MS ? actual : planned,
    madeAt,
    pending,
    pendingJobId: pending ? job.id : undefined,
    otherJobIds: stored.unfinishedJobIds.filter((id) => !pending || id !== job.id),
    // BullMQ checks the limit against the job's count, which an upsert resets, and not against `ic`.
    left:
      repeat.limit === undefined
        ? undefined
        : Number(repeat.limit) - (repeat.count ?? 1) + Number(pending),
    doubt: pending && !isDeepStrictEqual(data, jobData) ? 'data-changed' : undefined,
  };
}

function fromHash(stored: StoredScheduler, now: number): ForeignScheduler {
  const { hash, score } = stored;
  const left = hash.limit && hash.ic ? Number(hash.limit) - Number(hash.ic) : undefined;
  // A job that is gone before its time has not run, unless it was promoted. A promoted job would
  // have made a successor, unless it was the last that the limit allowed.
  const pending = score > now && left !== 0;
  // `offset` came last of the fields. A hash without it may lack the limit, may be a repeatable
  // job's, or may have an `ic` that leaves out the first job.
  const isComplete = 'offset' in hash;
  return {
    ...baseFields(stored, {}),
    data: JSON.parse(hash.data ?? '{}'),
    options: JSON.parse(hash.opts ?? '{}'),
    pending,
    left: left === undefined ? undefined : left + Number(pending),
    doubt: isComplete ? undefined : 'job-missing',
  };
}

function baseFields(stored: StoredScheduler, repeat: RepeatOptions): ForeignScheduler {
  const { id, hash, score } = stored;
  const { utc, nthDayOfWeek, hashSeed } = repeat;
  // The job may hold a date as text with no zone, so the number that BullMQ stored comes first.
  const endDate = hash.name === undefined ? OLDEST_ID.exec(id)?.[1] : hash.endDate;
  return {
    id,
    job: hash.name ?? id,
    data: {},
    options: {},
    pattern: repeat.pattern || repeat.cron || hash.pattern,
    every: Number(repeat.every ?? hash.every) || undefined,
    tz: repeat.tz || hash.tz,
    startDate: Number(hash.startDate) || instantOf(repeat.startDate),
    endDate: Number(endDate) || instantOf(repeat.endDate),
    parserOptions: { utc, nthDayOfWeek, hashSeed },
    // BullMQ 6 always writes `ic`. That is better evidence than `meta`, which any client overwrites.
    majorVersion: 'ic' in hash ? versionOf(stored)?.[0] : 5,
    slot: score,
    offset: 0,
    dueAt: score,
    pending: false,
    otherJobIds: stored.unfinishedJobIds,
  };
}

function hasTemplate(hash: Record<string, string>): boolean {
  return ['data', 'opts', 'limit', 'offset'].some((field) => field in hash);
}

/**
 * Which options a worker applies when it makes the next job. A queue from 5.21.0 or earlier lacks
 * its version, and is taken to apply what its jobs ask for.
 */
function appliedByWorker(stored: StoredScheduler): { offset: boolean; intervalStart: boolean } {
  // Every version leaves the oldest kind of member to the code for repeatable jobs.
  if (OLDEST_ID.test(stored.id) && !('ic' in stored.hash)) {
    return { offset: true, intervalStart: false };
  }
  const [major, minor = 0, patch = 0] = versionOf(stored) ?? [];
  if (major === undefined) return { offset: true, intervalStart: true };
  const isAtLeast = (least: number, leastPatch: number) =>
    (major - 5 || minor - least || patch - leastPatch) >= 0;
  if (isAtLeast(58, 8)) return { offset: false, intervalStart: false };
  return { offset: isAtLeast(34, 1), intervalStart: true };
}

function versionOf({ library = '' }: StoredScheduler): number[] | undefined {
  return /^bullmq:(\d+)\.(\d+)\.(\d+)/.exec(library)?.slice(1).map(Number);
}

function instantOf(date: number | string | undefined): number | undefined {
  return (date && new Date(date).getTime()) || undefined;
}

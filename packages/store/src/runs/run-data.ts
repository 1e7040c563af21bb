import type { Job } from 'bullmq';
import { escapeText, unescapeText } from '../keys.ts';
import type { StoredError, Trigger } from '../schedules/shapes.ts';

/** The `data` of a run's BullMQ job. */
export interface RunData {
  input?: unknown;
  dueAt: number;
  scheduleId?: string;
  /** What made a schedule's run, if that was not a slot. */
  trigger?: Exclude<Trigger, 'slot'>;
  parentId?: string;
  groupId?: string;
  /** Its id was given by the caller, and so has a claim. */
  claimed?: true;
  startWithin?: number;
  /** It is cancelled, and the next worker to take it only files it. With `idle`, none was at work on it. */
  cancel?: { reason: string; at: number; idle?: true };
  /** BullMQ's count of stalls when the run last failed of them, so that a retry counts anew. */
  stalls?: number;
  /** A worker that was stopping put it back after its handler had begun. */
  interrupted?: true;
  /** The OpenTelemetry context of its enqueue, such as `traceparent`. Only an SDK adds it. */
  trace?: Record<string, string>;
}

/** The return value of a run's BullMQ job. BullMQ has no state for a run that was not done. */
export type Returned =
  /** `reason` says why the result is missing. */
  | { result?: unknown; reason?: string }
  | { status: 'cancelled' | 'skipped' | 'missed'; reason: string; attempts: number };

/** What BullMQ holds of a run, whatever its state. */
export interface StoredRun {
  runId: string;
  job: string;
  queue: string;
  data: RunData;
  priority: number;
  enqueuedAt: number;
  /** When its first delay ends, if it had one. */
  notBefore: number | undefined;
  attemptsMade: number;
  /** How often workers have been handed it, whether they started it or put it back. */
  deliveries: number;
  /** How often a worker has lost its lock on it. */
  stalls: number;
  /** Names this start among those that limits let through. */
  pass: string;
  /** Orders runs that finished in the same millisecond as Redis does. */
  sortKey: string;
  startedAt: number | undefined;
  finishedAt: number | undefined;
  progress: unknown;
  returned: Returned | undefined;
  /** The errors of its last attempts, oldest first. */
  errors: StoredError[];
}

// BullMQ puts a lower number first, and jobs with none before all others. So every run has one.
const NEUTRAL_PRIORITY = 1_000_001;

export function toBullPriority(priority: number): number {
  return NEUTRAL_PRIORITY - priority;
}

// BullMQ's ids may not be integers or hold a colon. A job added in Bull Board has an id of BullMQ's.
const FOREIGN = 'bullmq#';

/** A schedule's id may begin so too, but its runs' ids hold an `@`. */
export function isForeignId(runId: string): boolean {
  return runId.startsWith(FOREIGN) && runId !== FOREIGN && !runId.includes('@');
}

export function toJobId(runId: string): string {
  return isForeignId(runId) ? runId.slice(FOREIGN.length) : `run-${escapeText(runId)}`;
}

export function toRunId(jobId: string): string {
  return jobId.startsWith('run-') ? unescapeText(jobId.slice(4)) : FOREIGN + jobId;
}

export function readRun(job: Job, queue: string): StoredRun {
  const runId = toRunId(job.id as string);
  const due = job.timestamp + (job.opts.delay ?? 0);
  const own = job.id?.startsWith('run-') && typeof job.data?.dueAt === 'number';
  return {
    runId,
    job: job.name,
    queue,
    data: own ? job.data : { input: job.data?.input, dueAt: due },
    priority: job.priority ? NEUTRAL_PRIORITY - job.priority : 0,
    enqueuedAt: job.timestamp,
    notBefore: job.opts.delay ? due : undefined,
    attemptsMade: job.attemptsMade,
    deliveries: job.attemptsStarted,
    stalls: job.stalledCounter,
    pass: `${job.attemptsMade}:${job.stalledCounter}:${runId}`,
    sortKey: job.id as string,
    startedAt: job.processedOn,
    finishedAt: job.finishedOn,
    progress: job.progress || undefined,
    returned: job.returnvalue ?? undefined,
    errors: readErrors(job),
  };
}

/** BullMQ keeps a message and a stack, so the stack's first line carries the name and the code. */
export function toBullError({ name, code, message, stack = '' }: StoredError): Error {
  const start = stack.search(/^ {4}at /m);
  const frames = start < 0 ? '' : `\n${stack.slice(start)}`;
  const head = code === undefined ? name : `${name} [${code}]`;
  return { name: 'Error', message, stack: `${head}: ${message}${frames}` };
}

function readErrors({ stacktrace, failedReason }: Job): StoredError[] {
  if (!stacktrace?.length) return failedReason ? [{ name: 'Error', message: failedReason }] : [];
  return stacktrace.map((stack, index) => {
    const [, name = 'Error', code, text = ''] =
      /^(.*?)(?: \[(\S+)\])?: ([\s\S]*?)(?:\n {4}at |$)/.exec(stack) ?? [];
    const message = index === stacktrace.length - 1 && failedReason ? failedReason : text;
    return { name, message, ...(code === undefined ? {} : { code }), stack };
  });
}

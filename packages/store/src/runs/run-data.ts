import { DEFAULT_QUEUE } from '@duly/job';
import type { StoredError, StoredRun } from '@duly/scheduling';
import type { Job } from 'bullmq';
import { escapeText, unescapeText } from '../keys.ts';

/**
 * The value to store as `pinned` in a run or a schedule. Unless its queue was named explicitly, it
 * follows its job to another queue. The usual case, an unnamed default queue, stores nothing.
 */
export function storedPinned(queue: string, isNamed: boolean): boolean | undefined {
  return isNamed || queue !== DEFAULT_QUEUE ? isNamed : undefined;
}

// BullMQ runs lower numbers first, but jobs with no priority before all, so every run has one.
const NEUTRAL_PRIORITY = 1_000_001;

export function toBullPriority(priority: number): number {
  return NEUTRAL_PRIORITY - priority;
}

// BullMQ's ids cannot be integers or contain a colon. BullMQ numbers jobs added in Bull Board.
const FOREIGN = 'bullmq#';

/** A schedule's id may have the same prefix, but the ids of its runs contain an `@`. */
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
    reservationId: `${job.attemptsMade}:${job.stalledCounter}:${runId}`,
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

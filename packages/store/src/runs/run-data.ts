import { DEFAULT_QUEUE, restoreDates } from '@duly/job';
import type { Outcome, StoredError, StoredRun, SuspendedAttempt } from '@duly/scheduling';
import { escapeText, unescapeText } from '../keys.ts';

/** How a run ended. */
export type RunOutcome = Omit<Outcome, 'trigger'> & { result?: unknown };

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

export function fromBullPriority(priority: number): number {
  return NEUTRAL_PRIORITY - priority;
}

/** Names one start of a run in the limiter. The format is stored, and `limiter.ts` takes it apart. */
export function reservationIdOf(runId: string, attempts: number | string, stalls: number | string) {
  return `${attempts}:${stalls}:${runId}`;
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

/** The fields of a job's hash that a fetch reads, in the order of lua/include/fetch-jobs.lua. */
const FETCHED_FIELDS = [
  ...['name', 'data', 'opts', 'timestamp', 'priority', 'atm', 'ats', 'stc', 'stacktrace'],
  ...['parentKey', 'duly-reason', 'duly-tenant', 'duly-order', 'duly-bytes', 'duly-pass'],
  'duly-abandoned',
];
/** The fields that `readRun` takes, in order. */
export const JOB_FIELDS = [
  ...FETCHED_FIELDS,
  ...['processedOn', 'finishedOn', 'progress', 'returnvalue', 'failedReason', 'pb'],
];

/** A missing field is `false` in JSON from Lua, and null in other replies. */
export type JobFields = (string | false | null | undefined)[];

interface StoredOptions {
  delay?: number;
  de?: { id: string; ttl?: number; queues?: boolean };
}

export function readRun(jobId: string, queue: string, fields: JobFields): StoredRun {
  const [name, json, optionsJson, timestamp, priority, atm, ats, stc, stacks, , reason, tenant] =
    fields;
  const runId = toRunId(jobId);
  const data = parseData(json);
  // Most runs have neither option, and parsing is a large part of what a fetch costs.
  const options = optionsJson || '';
  const { delay, de }: StoredOptions = options.includes('"de') ? JSON.parse(options) : {};
  const [enqueuedAt, attemptsMade, stalls] = [Number(timestamp), Number(atm), Number(stc)];
  const due = enqueuedAt + (delay ?? 0);
  // BullMQ stores the time of the latest fetch, but an attempt starts with its first pass.
  const pass: SuspendedAttempt | undefined = parseOptional(fields[14]);
  const lastAttempt = attemptsMade + (fields[17] ? 0 : 1);
  const own = jobId.startsWith('run-') && typeof data?.dueAt === 'number';
  return {
    runId,
    job: name || '',
    queue,
    data: own ? data : { input: data?.input, dates: data?.dates, dueAt: due },
    priority: Number(priority) ? fromBullPriority(Number(priority)) : 0,
    tenant: tenant || undefined,
    enqueuedAt,
    notBefore: delay ? due : undefined,
    attemptsMade,
    deliveries: Number(ats),
    stalls,
    reservationId: reservationIdOf(runId, attemptsMade, stalls),
    sortKey: jobId,
    deduplication: de && { id: de.id, hasWindow: Boolean(de.ttl), queues: de.queues },
    suspendedBecause: reason || undefined,
    abandonedUntil: Number(fields[15]) || undefined,
    hasSteps: Boolean(fields[13]),
    suspendedAttempt: pass?.attempt === attemptsMade + 1 ? pass : undefined,
    startedAt: pass?.attempt === lastAttempt ? pass?.startedAt : Number(fields[16]) || undefined,
    workerId: fields[21] || undefined,
    finishedAt: Number(fields[17]) || undefined,
    progress: parseOptional(fields[18]) || undefined,
    returned: parseOptional(fields[19]) ?? undefined,
    errors: readErrors(readStacks(stacks), fields[20]),
  };
}

/** Parses a job's data, which other users of BullMQ may have set to any JSON value. */
export function parseData(json: JobFields[0]) {
  const data = JSON.parse(json || '{}');
  if (data?.dates) data.input = restoreDates(data.input, data.dates);
  return data;
}

/** Other users of BullMQ can store anything in these fields, and the run must stay readable. */
function parseOptional(json: JobFields[0]) {
  if (!json) return undefined;
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

export function readStacks(json: JobFields[0]): string[] {
  const stacks = parseOptional(json);
  return Array.isArray(stacks) ? stacks : [];
}

/** BullMQ keeps a message and a stack, so the stack's first line carries the name and the code. */
export function toBullStack({ name, code, message, stack = '' }: StoredError): string {
  const start = stack.search(/^ {4}at /m);
  const frames = start < 0 ? '' : `\n${stack.slice(start)}`;
  const head = code === undefined ? name : `${name} [${code}]`;
  return `${head}: ${message}${frames}`;
}

function readErrors(stacktrace: string[], failedReason: JobFields[0]): StoredError[] {
  if (stacktrace.length === 0)
    return failedReason ? [{ name: 'Error', message: failedReason }] : [];
  return stacktrace.map((stack, index) => {
    const [, name = 'Error', code, text = ''] =
      /^(.*?)(?: \[(\S+)\])?: ([\s\S]*?)(?:\n {4}at |$)/.exec(stack) ?? [];
    const message = index === stacktrace.length - 1 && failedReason ? failedReason : text;
    return { name, message, ...(code === undefined ? {} : { code }), stack };
  });
}

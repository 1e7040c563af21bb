import type { RunError } from './runs/record.ts';

interface About {
  /** When it happened, by Redis's clock. */
  at: Date;
  /** The job's name. */
  job: string;
  /** The run's queue. */
  queue: string;
  /** When the run was due, or the first of the slots. */
  dueAt: Date;
  /** The schedule that it belongs to, if any. */
  scheduleId?: string;
}

interface AboutRun extends About {
  /** The run's id. */
  runId: string;
}

interface AboutAttempt extends AboutRun {
  /** Counts from 1. */
  attempt: number;
}

interface AboutEnd extends AboutAttempt {
  /** How long the attempt took, in milliseconds. Missing if no worker saw it end. */
  duration?: number;
}

/** Slots that made no run have no `runId`, and several may share one event. */
interface AboutNoRun extends About {
  /** Missing for slots that made no run. */
  runId?: string;
  /** Why, in words that may change. */
  reason: string;
  /** How many slots share the event. Missing for one. */
  count?: number;
  /** The last of those slots. */
  until?: Date;
}

/** Each event's fields, by its type. */
export interface EventFields {
  /** A one-off run was added. */
  enqueued: AboutRun;
  /** A limit, or a group's hold, makes the run wait. */
  held: AboutRun & { reason: string };
  /** `lateness` is in milliseconds from `dueAt`. */
  started: AboutAttempt & { lateness: number };
  /** The handler called `ctx.progress`. */
  progress: AboutAttempt & { progress: unknown };
  /** The attempt has passed the job's `expectedDuration`, and goes on. */
  slow: AboutAttempt & { expectedDuration: number };
  /** The attempt failed or was cut short, and the run starts again after `wait` milliseconds. */
  retrying: AboutEnd & { error: RunError; wait: number };
  /** The run has ended well. */
  succeeded: AboutEnd;
  /** The run has failed for good. */
  failed: AboutEnd & { error: RunError };
  /** The run was cancelled, before or after it began. */
  cancelled: AboutNoRun;
  /** A pause, an overlap, a `reschedule` or a full limit kept it from starting. */
  skipped: AboutNoRun;
  /** Nobody started it in time. */
  missed: AboutNoRun;
  /** From `publish`. It has a `runId` if a handler sent it. */
  message: { at: Date; topic: string; data?: unknown; runId?: string };
}

/** The names of events. Later versions may add more. */
export type EventType = keyof EventFields;

/** A step of a run. Events are not stored: history is the record. */
export type DulyEvent<T extends EventType | '*' = '*'> = {
  [K in EventType]: { type: K } & EventFields[K];
}[T extends EventType ? T : EventType];

/** Hears events of one type, or with `'*'`, of all. It is not awaited. */
export type Listener<T extends EventType | '*' = '*'> = (event: DulyEvent<T>) => unknown;

export const EVENT_TYPES = [
  'enqueued',
  'held',
  'started',
  'progress',
  'slow',
  'retrying',
  'succeeded',
  'failed',
  'cancelled',
  'skipped',
  'missed',
  'message',
] as const satisfies EventType[];

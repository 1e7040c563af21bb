import type { RunError } from './runs/record.ts';

interface About {
  /** When it happened, by Redis's clock. */
  at: Date;
  job: string;
  queue: string;
  dueAt: Date;
  scheduleId?: string;
}

interface AboutRun extends About {
  runId: string;
}

interface AboutAttempt extends AboutRun {
  attempt: number;
}

interface AboutEnd extends AboutAttempt {
  /** How long the attempt took, in milliseconds. Missing if no worker saw it end. */
  duration?: number;
}

/** Slots that made no run have no `runId`, and several may share one event. */
interface AboutNoRun extends About {
  runId?: string;
  reason: string;
  count?: number;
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
  progress: AboutAttempt & { progress: unknown };
  /** The attempt has passed the job's `expectedDuration`, and goes on. */
  slow: AboutAttempt & { expectedDuration: number };
  /** The attempt failed or was cut short, and the run starts again after `wait` milliseconds. */
  retrying: AboutEnd & { error: RunError; wait: number };
  succeeded: AboutEnd;
  /** The run has failed for good. */
  failed: AboutEnd & { error: RunError };
  cancelled: AboutNoRun;
  skipped: AboutNoRun;
  missed: AboutNoRun;
  /** From `publish`. It has a `runId` if a handler sent it. */
  message: { at: Date; topic: string; data?: unknown; runId?: string };
}

export type EventType = keyof EventFields;

/** A step of a run. Events are not stored: history is the record. */
export type DulyEvent<T extends EventType | '*' = '*'> = {
  [K in EventType]: { type: K } & EventFields[K];
}[T extends EventType ? T : EventType];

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

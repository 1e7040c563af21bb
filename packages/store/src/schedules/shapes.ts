import { z } from 'zod';

// The stored form of schedules. Instants are milliseconds since 1970, by Redis's clock.

const instant = z.number();
const count = z.number();
const duration = z.union([z.number(), z.string()]);

export const STATES = ['active', 'paused', 'finished', 'broken'] as const;

/** What the user set. Options that they left out stay out, so that defaults are not frozen. */
export const Definition = z.object({
  job: z.string(),
  input: z.unknown().optional(),
  when: z.union([z.string(), z.array(z.string())]),
  timezone: z.string().default('UTC'),
  description: z.string().optional(),
  tags: z.array(z.string()).optional(),
  startAt: instant.optional(),
  endAt: instant.optional(),
  limit: count.optional(),
  immediately: z.boolean().optional(),
  jitter: duration.optional(),
  except: z.array(z.string()).optional(),
  days: z.enum(['either', 'both']).optional(),
  dst: z
    .object({
      gap: z.enum(['run', 'skip']).optional(),
      repeat: z.enum(['once', 'twice']).optional(),
    })
    .optional(),
  missed: z.enum(['latest', 'all', 'skip']).optional(),
  overlap: z.enum(['skip', 'queue', 'replace', 'allow']).optional(),
  startWithin: duration.optional(),
  queue: z.string().optional(),
  priority: z.number().optional(),
  pauseAfterFailures: count.optional(),
  keep: z.object({ count: count.optional(), age: duration.optional() }).optional(),
  alert: z
    .union([
      z.literal(false),
      z.object({ afterFailures: count.optional(), noSuccessFor: duration.optional() }),
    ])
    .optional(),
  source: z.string().optional(),
});
export type Definition = z.infer<typeof Definition>;

const TRIGGERS = ['slot', 'backfill', 'manual', 'immediate', 'reboot'] as const;
const Trigger = z.enum(TRIGGERS);
/**
 * What made a schedule's run: a slot, `backfill`, `runNow` (`manual`), `immediately` or
 * `@reboot`.
 */
export type Trigger = (typeof TRIGGERS)[number];

export const StoredError = z.object({
  name: z.string(),
  message: z.string(),
  code: z.string().optional(),
  stack: z.string().optional(),
});
export type StoredError = z.infer<typeof StoredError>;

/** An entry of history: a run that has ended, or slots that made none. */
export const Outcome = z.object({
  status: z.enum(['succeeded', 'failed', 'cancelled', 'skipped', 'missed']),
  trigger: Trigger,
  dueAt: instant,
  until: instant.optional(),
  count: count.optional(),
  /** Its place in history, if that is not `until` or `dueAt`. */
  filedAt: instant.optional(),
  runId: z.string().optional(),
  startedAt: instant.optional(),
  finishedAt: instant.optional(),
  attempts: count.optional(),
  error: StoredError.optional(),
  reason: z.string().optional(),
});
export type Outcome = z.infer<typeof Outcome>;

/** Neighbouring slots that have come due and have no outcome yet. */
const Owed = z.object({
  trigger: z.enum(['slot', 'backfill']),
  first: instant,
  last: instant,
  count,
  /** How many slots came due before `first`. It tells whether two spans are neighbours. */
  index: count,
  /** `first` plus its jitter. */
  start: instant,
  edition: count,
  /** The definition under which they came due, once it has been edited. */
  definition: Definition.optional(),
});
export type Owed = z.infer<typeof Owed>;

const openRun = {
  runId: z.string(),
  trigger: Trigger,
  dueAt: instant,
  queue: z.string(),
  /** When a ticker is to see whether BullMQ still has the run. */
  checkAt: instant,
  /** Why it is being cancelled. */
  stop: z.string().optional(),
};

/** A run that has a place in a queue, and has not begun. */
const Ticket = z.object({
  ...openRun,
  notBefore: instant,
  edition: count,
  /** `new` until BullMQ is known to have it; `parked` while it waits for an earlier run. */
  phase: z.enum(['new', 'queued', 'parked']),
  /** The only worker that may begin it. */
  worker: z.string().optional(),
  /** The record of a failed run that is being retried. */
  reopens: Outcome.optional(),
});
export type Ticket = z.infer<typeof Ticket>;

/** A run that has begun and not ended. */
const Begun = z.object({
  ...openRun,
  startedAt: instant,
  attempts: count,
  /** BullMQ's count of deliveries at the last start. Only that start may end the run. */
  delivery: count,
  /** It has started more than once. */
  restarted: z.literal(true).optional(),
  /** When the attempt under way passes its job's `expectedDuration`. */
  slowAt: instant.optional(),
  /** Set while it waits to retry. */
  error: StoredError.optional(),
});
export type Begun = z.infer<typeof Begun>;

/** A handler that goes on although its attempt is over. */
const Lingering = z.object({
  runId: z.string(),
  delivery: count,
  worker: z.string(),
  checkAt: instant,
});
export type Lingering = z.infer<typeof Lingering>;

/** How far a schedule has come. This much of its state is exported. */
export const Progress = z.object({
  createdAt: instant,
  /** Counts edits. */
  edition: count.optional(),
  /** Every slot of the rule up to here has been taken in. */
  cursor: instant.optional(),
  /** The rule's first slot after the cursor. */
  next: instant.optional(),
  /** `next` is not known, because the last process to move the cursor could not work it out. */
  seek: z.literal(true).optional(),
  /** Slots added by `reschedule`, in order, and those that they stand in for. */
  extra: z.array(instant).optional(),
  moved: z.array(z.object({ from: instant, to: instant })).optional(),
  owed: z.array(Owed).optional(),
  /** Slots that have come due, slots that have begun, and runs of any trigger that have begun. */
  taken: count.optional(),
  slotCount: count.optional(),
  runCount: count.optional(),
  /** Failed runs in a row. */
  failures: count.optional(),
  lastRun: Outcome.optional(),
  lastSuccessAt: instant.optional(),
  pause: z
    .object({ at: instant, until: instant.optional(), note: z.string().optional() })
    .optional(),
  /** A handler ended it. */
  ended: z.literal(true).optional(),
});
export type Progress = z.infer<typeof Progress>;

export const State = Progress.extend({
  /** Rises with each write, which applies only if it has not risen since the read. */
  serial: count,
  tickets: z.array(Ticket).optional(),
  begun: z.array(Begun).optional(),
  lingering: z.array(Lingering).optional(),
  /** The newest span of slots that did not run. It joins history once it can grow no more. */
  gap: Outcome.extend({ end: count }).optional(),
  broken: z.string().optional(),
  /** The state could not be read, so only setting the schedule again mends it. */
  lost: z.literal(true).optional(),
  /** Once it is removed: how much history its definition kept, for the runs that are still open. */
  keep: z.object({ count, age: z.number() }).optional(),
  /** When the worker that last declared it started. */
  declaredAt: instant.optional(),
  /** The latest worker of its source does not declare it. */
  retiring: z.literal(true).optional(),
  // These follow from the rest, and say which indexes list the schedule.
  status: z.enum(STATES).optional(),
  upcoming: instant.optional(),
  rule: z.string().optional(),
});
export type State = z.infer<typeof State>;

export function filedAt(entry: Pick<Outcome, 'filedAt' | 'until' | 'dueAt'>): number {
  return entry.filedAt ?? entry.until ?? entry.dueAt;
}

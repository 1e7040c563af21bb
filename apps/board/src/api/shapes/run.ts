import type { EnqueueOptions } from '@duly/job';
import { RUN_STATUSES, type RunFilter, type RunRecord } from '@duly/producer';
import { z } from 'zod';
import { Duration, type Fields, Instant, named, Text, Time, Whole } from './basics.ts';

export const Status = named('RunStatus', z.enum(RUN_STATUSES));

const RunError = named(
  'RunError',
  z.object({ name: Text, message: Text, code: Text.optional(), stack: Text.optional() }),
);

export const Run = named(
  'Run',
  z
    .object({
      status: Status,
      dueAt: Time,
      until: Time.describe('The last of the neighbouring slots that share this record.'),
      count: Whole,
      runId: Text,
      job: Text,
      queue: Text,
      scheduleId: Text,
      trigger: z.enum(['slot', 'backfill', 'manual', 'immediate', 'reboot']),
      parentId: Text,
      groupId: Text,
      priority: Whole,
      input: z.unknown(),
      progress: z.unknown(),
      result: z.unknown(),
      startedAt: Time,
      finishedAt: Time,
      attempts: Whole,
      error: RunError,
      errors: z.array(RunError),
      reason: Text.describe('Why it did not run, or why it waits.'),
    } satisfies Fields<RunRecord>)
    .partial()
    .required({ status: true, dueAt: true }),
);

export const NewRun = named(
  'NewRun',
  z
    .strictObject({
      job: Text,
      input: z.unknown(),
      id: Text.describe('Makes the call idempotent, until a day after the run ends.'),
      delay: Duration,
      at: Instant,
      priority: z.number().describe('A higher one goes first.'),
      queue: Text,
      startWithin: Duration,
      deduplicate: z.strictObject({ key: Text, window: Duration.optional() }),
      debounce: z.strictObject({ key: Text, window: Duration }),
    } satisfies Fields<EnqueueOptions & { job: string; input: unknown }>)
    .partial()
    .extend({ job: Text }),
);

export const RunQuery = z
  .strictObject({
    status: Status,
    queue: Text,
    job: Text,
    scheduleId: Text,
    parentId: Text,
    from: Instant.describe('Due at this time or later.'),
    to: Instant.describe('Due at this time or earlier.'),
  } satisfies Fields<RunFilter>)
  .partial();

import { type SendResult, STEP_STATUSES, type StepRecord } from '@duly/engine';
import { STEP_KINDS } from '@duly/store';
import { z } from 'zod';
import { type Fields, named, Text, Texts, Time, Whole } from './basics.ts';
import { RunError } from './run.ts';

export const Step = named(
  'Step',
  z
    .object({
      name: Text,
      kind: z.enum(STEP_KINDS),
      status: z.enum(STEP_STATUSES),
      startedAt: Time,
      finishedAt: Time,
      attempts: Whole,
      result: z.unknown(),
      error: RunError,
      until: Time.describe('The end of a sleep, or of the wait for a message or the next attempt.'),
      topic: Text,
      children: Texts.describe('The ids of the child runs, in order.'),
      openChildren: Whole,
    } satisfies Fields<StepRecord>)
    .partial()
    .required({ name: true, kind: true, status: true, startedAt: true }),
);

export const NewMessage = named(
  'NewMessage',
  z.strictObject({
    topic: Text,
    data: z.unknown().optional(),
    id: Text.describe('Makes the call safe to repeat.').optional(),
  }),
);

export const Sent = named(
  'SendResult',
  z.object({
    created: z.boolean().describe('False if the run already had a message with this id.'),
  } satisfies Fields<SendResult>),
);

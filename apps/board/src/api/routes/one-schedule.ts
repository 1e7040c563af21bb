import { DulyError, show } from '@duly/errors';
import type { NextRunTime } from '@duly/job';
import type { Producer } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import { Count, Duration, Id, Instant, PAGE, pageOf, Text } from '../shapes/basics.ts';
import { Run, Status } from '../shapes/run.ts';
import {
  asOptions,
  PauseOptions,
  Schedule,
  ScheduleOptions,
  SetSchedule,
} from '../shapes/schedule.ts';

async function mustGetSchedule(producer: Producer, id: string) {
  const schedule = await producer.schedules.get(id);
  if (schedule) return schedule;
  throw new DulyError('SCHEDULE_NOT_FOUND', `There is no schedule ${show(id)}.`);
}

export function ruleOf({ when, timezone }: { when: string | string[]; timezone: string }): string {
  return `${[when].flat().join(' and ')}, in ${timezone}`;
}

export const oneScheduleRoutes = [
  route({
    name: 'schedules.get',
    method: 'get',
    path: '/schedules/:scheduleId',
    summary: 'Reads a schedule.',
    answer: Schedule,
    handle: ({ producer, params }) => mustGetSchedule(producer, params.scheduleId),
  }),
  route({
    name: 'schedules.set',
    method: 'put',
    path: '/schedules/:scheduleId',
    summary: 'Creates or replaces a schedule.',
    body: ScheduleOptions.extend({ id: Text.optional() }),
    answer: SetSchedule,
    async handle({ producer, params: { scheduleId: id }, body }) {
      if ((body.id ?? id) === id) return producer.schedules.set(asOptions({ ...body, id }));
      throw new DulyError(
        'INVALID_ID',
        `The path has the id ${show(id)}, and the body has ${show(body.id)}. Leave out the body's.`,
      );
    },
    record: (_, schedule) => ({ detail: ruleOf(schedule) }),
  }),
  route({
    name: 'schedules.remove',
    method: 'delete',
    path: '/schedules/:scheduleId',
    summary: 'Removes a schedule. A run under way finishes.',
    answer: Count,
    handle: ({ producer, params }) => producer.schedules.remove(params.scheduleId),
  }),
  route({
    name: 'schedules.history',
    method: 'get',
    path: '/schedules/:scheduleId/history',
    summary: 'Lists what became of its slots, newest first.',
    query: z.strictObject({
      status: Status.optional(),
      at: Text.describe('Only the records that account for this instant.').optional(),
      ...PAGE,
    }),
    answer: pageOf(Run),
    handle: ({ producer, params, query }) => producer.schedules.history(params.scheduleId, query),
  }),
  route({
    name: 'schedules.pause',
    method: 'post',
    path: '/schedules/:scheduleId/pause',
    summary: 'Pauses a schedule.',
    body: PauseOptions,
    answer: Schedule,
    handle: ({ producer, params, body }) => producer.schedules.pause(params.scheduleId, body),
    record: ({ note }) => ({ detail: note }),
  }),
  route({
    name: 'schedules.resume',
    method: 'post',
    path: '/schedules/:scheduleId/resume',
    summary: 'Resumes a schedule. Slots that fell in the pause are not made up.',
    answer: Schedule,
    handle: ({ producer, params }) => producer.schedules.resume(params.scheduleId),
  }),
  route({
    name: 'schedules.runNow',
    method: 'post',
    path: '/schedules/:scheduleId/run-now',
    summary: "Makes an extra run, and gives the run's id.",
    answer: Id,
    status: 201,
    handle: async ({ producer, params }) => ({
      id: (await producer.schedules.runNow(params.scheduleId)).id,
    }),
    record: (_, { id }) => ({ runId: id }),
  }),
  route({
    name: 'schedules.backfill',
    method: 'post',
    path: '/schedules/:scheduleId/backfill',
    summary: 'Makes an extra run for each past slot in a range.',
    body: z.strictObject({ from: Instant, to: Instant.optional() }),
    answer: Count,
    handle: ({ producer, params, body }) => producer.schedules.backfill(params.scheduleId, body),
    record: ({ from, to = 'now' }, { count }) => ({ detail: `${count} from ${from} to ${to}` }),
  }),
  route({
    name: 'schedules.reschedule',
    method: 'post',
    path: '/schedules/:scheduleId/reschedule',
    summary: 'Moves the next run, to `at` or by `delay` from now.',
    body: z.strictObject({ at: Instant, delay: Duration }).partial(),
    answer: Schedule,
    handle: ({ producer, params, body }) =>
      producer.schedules.reschedule(params.scheduleId, body as NextRunTime),
    record: (_, { nextRunAt }) => ({ detail: nextRunAt && `to ${nextRunAt.toISOString()}` }),
  }),
];

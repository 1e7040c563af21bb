import type { GroupOptions, GroupRecord } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import { Duration, type Fields, Id, Instant, named, Reason, Text, Wait } from '../shapes/basics.ts';
import { NewRun, Run } from '../shapes/run.ts';

const Group = named(
  'Group',
  z.object({
    id: Text,
    status: z.enum(['open', 'succeeded', 'failed', 'cancelled']),
    reason: Text.optional(),
    runs: z.array(Run),
  } satisfies Fields<GroupRecord>),
);

export const groupRoutes = [
  route({
    name: 'groups.create',
    method: 'post',
    path: '/groups',
    summary: 'Makes a group, or opens the one with this id.',
    body: z
      .strictObject({
        id: Text,
        deadline: z.union([Duration, z.strictObject({ at: Instant })]),
        // A signal or a promise would be the board's, and not the caller's.
        hold: z.union([z.boolean(), z.strictObject({ timeout: Duration.optional() })]),
        cancelOnError: z.boolean(),
      } satisfies Fields<GroupOptions>)
      .partial(),
    answer: Id,
    status: 201,
    handle: async ({ producer, body }) => ({ id: (await producer.group(body)).id }),
    record: (_, { id }) => ({ detail: id }),
  }),
  route({
    name: 'groups.get',
    method: 'get',
    path: '/groups/:groupId',
    summary: 'Reads a group and its runs.',
    answer: Group,
    handle: async ({ producer, params }) => (await producer.group(params.groupId)).get(),
  }),
  route({
    name: 'groups.wait',
    method: 'get',
    path: '/groups/:groupId/wait',
    summary: 'Answers once every run of the group has ended.',
    query: Wait,
    answer: Group,
    handle: async ({ producer, params, query, signal }) =>
      (await producer.group(params.groupId)).wait({ ...query, signal }),
  }),
  route({
    name: 'groups.add',
    method: 'post',
    path: '/groups/:groupId/runs',
    summary: "Adds a run to a group, and gives the run's id.",
    body: NewRun.omit({ id: true, deduplicate: true, debounce: true }),
    answer: Id,
    status: 201,
    async handle({ producer, params, body: { job, input, ...options } }) {
      const group = await producer.group(params.groupId);
      return { id: (await group.add(job, input, options)).id };
    },
    record: ({ job }, { id }) => ({ runId: id, detail: job }),
  }),
  route({
    name: 'groups.release',
    method: 'post',
    path: '/groups/:groupId/release',
    summary: "Ends a group's hold.",
    handle: async ({ producer, params }) => (await producer.group(params.groupId)).release(),
  }),
  route({
    name: 'groups.cancel',
    method: 'post',
    path: '/groups/:groupId/cancel',
    summary: 'Cancels every run of the group that has not ended.',
    body: Reason,
    handle: async ({ producer, params, body }) =>
      (await producer.group(params.groupId)).cancel(body),
    record: ({ reason }) => ({ detail: reason }),
  }),
];

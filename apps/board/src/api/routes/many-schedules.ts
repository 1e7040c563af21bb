import { DulyError } from '@duly/errors';
import type { ScheduleExport, Selector } from '@duly/producer';
import { STATES } from '@duly/store';
import { z } from 'zod';
import { route } from '../route.ts';
import { Count, Duration, Id, named, pageOf, Text, Texts, Whole } from '../shapes/basics.ts';
import {
  asOptions,
  PauseOptions,
  Schedule,
  ScheduleOptions,
  ScheduleQuery,
  SetSchedule,
} from '../shapes/schedule.ts';
import { ruleOf } from './one-schedule.ts';

const Selection = z.strictObject({ tag: Text, all: z.literal(true) }).partial();
type Selection = z.infer<typeof Selection>;

const selector = ({ tag, all }: Selection) => ({ tag, all }) as Selector;
const selected = ({ tag }: Selection, { count }: { count: number }) => ({
  detail: tag === undefined ? `all ${count}` : `${count} with the tag ${tag}`,
});

const Export = named(
  'ScheduleExport',
  z.strictObject({ format: Whole, schedules: z.array(z.looseObject({ id: Text })) }),
);
const Imported = z.object({ added: Texts, changed: Texts });

export const manySchedulesRoutes = [
  route({
    name: 'schedules.list',
    method: 'get',
    path: '/schedules',
    summary: 'Lists schedules.',
    query: ScheduleQuery,
    answer: pageOf(Schedule),
    handle: ({ producer, query }) => producer.schedules.list(query),
  }),
  route({
    name: 'schedules.create',
    method: 'post',
    path: '/schedules',
    summary: 'Creates a schedule, and refuses an id that is used.',
    body: ScheduleOptions,
    answer: SetSchedule,
    status: 201,
    handle: ({ producer, body }) => producer.schedules.create(asOptions(body)),
    record: (_, schedule) => ({ scheduleId: schedule.id, detail: ruleOf(schedule) }),
  }),
  route({
    name: 'schedules.setMany',
    method: 'put',
    path: '/schedules',
    summary: 'Sets all of a list, or none. Other schedules are left alone.',
    body: z.array(ScheduleOptions),
    answer: z.array(SetSchedule),
    handle: ({ producer, body }) => producer.schedules.setMany(body.map(asOptions)),
    record: (list) => ({ detail: `${list.length}: ${list.map(({ id }) => id).join(', ')}` }),
  }),
  route({
    name: 'schedules.sync',
    method: 'post',
    path: '/schedules/sync',
    summary: "Makes one source's schedules equal to a list.",
    body: z.strictObject({
      schedules: z.array(ScheduleOptions),
      source: Text,
      dryRun: z.boolean().optional(),
    }),
    answer: Imported.extend({ removed: Texts, diff: z.record(Text, z.unknown()) }),
    handle: ({ producer, body: { schedules, ...options } }) =>
      producer.schedules.sync(schedules.map(asOptions), options),
    record: ({ source, dryRun }, { added, changed, removed }) =>
      !dryRun && {
        detail: `${source}: ${added.length} added, ${changed.length} changed, ${removed.length} removed`,
      },
  }),
  route({
    name: 'schedules.pauseMany',
    method: 'post',
    path: '/schedules/pause',
    summary: 'Pauses the schedules with a `tag`, or `all`.',
    body: Selection.extend(PauseOptions.shape),
    answer: Count,
    handle: ({ producer, body: { tag, all, ...options } }) =>
      producer.schedules.pause(selector({ tag, all }), options),
    record: selected,
  }),
  ...(['resume', 'remove'] as const).map((call) =>
    route({
      name: `schedules.${call}Many`,
      method: 'post',
      path: `/schedules/${call}`,
      summary: `${call === 'resume' ? 'Resumes' : 'Removes'} the schedules with a \`tag\`, or \`all\`.`,
      body: Selection,
      answer: Count,
      handle: ({ producer, body }) => producer.schedules[call](selector(body)),
      record: selected,
    }),
  ),
  route({
    name: 'schedules.runNowMany',
    method: 'post',
    path: '/schedules/run-now',
    summary: 'Makes an extra run of each schedule with a `tag`, or of `all`.',
    body: Selection.extend({ gap: Duration.optional() }),
    answer: z.array(Id),
    status: 201,
    handle: async ({ producer, body }) =>
      (await producer.schedules.runNow(selector(body), { gap: body.gap })).map(({ id }) => ({
        id,
      })),
    record: (body, runs) => selected(body, { count: runs.length }),
  }),
  route({
    name: 'schedules.import',
    method: 'post',
    path: '/schedules/import',
    summary: 'Takes an export, or a plain list of schedules.',
    body: z.union([Export, z.array(z.looseObject({ id: Text }))]),
    answer: Imported,
    handle: ({ producer, body }) => producer.schedules.import(body as unknown as ScheduleExport),
    record: (_, { added, changed }) => ({
      detail: `${added.length} added, ${changed.length} changed`,
    }),
  }),
  // Any name under /schedules could be an id, so these reads have paths of their own.
  route({
    name: 'schedules.export',
    method: 'get',
    path: '/schedule-export',
    summary: 'Gives definitions, progress and history.',
    query: z.strictObject({ tag: Text.optional() }),
    answer: Export,
    handle: ({ producer, query }) => producer.schedules.export(query),
  }),
  route({
    name: 'schedules.counts',
    method: 'get',
    path: '/schedule-counts',
    summary: 'Says how many schedules are in each state.',
    answer: z.object(Object.fromEntries([...STATES, 'total'].map((state) => [state, Whole]))),
    handle: ({ producer }) => producer.schedules.counts(),
  }),
  route({
    name: 'schedules.next',
    method: 'get',
    path: '/next-schedule',
    summary: 'Reads the schedule whose next run is the soonest.',
    answer: Schedule,
    async handle({ producer }) {
      const schedule = await producer.schedules.next();
      if (schedule) return schedule;
      throw new DulyError('SCHEDULE_NOT_FOUND', 'No schedule has a next run.');
    },
  }),
];

import { comingSlots } from '@duly/admin';
import { type Schedule, scheduleOf } from '@duly/engine';
import { DulyError } from '@duly/errors';
import type { Producer, ScheduleFilter } from '@duly/producer';
import { describeSchedule } from '@duly/recurrence';
import type { Backend } from '../api/route.ts';
import { queuePath } from '../queues/paths.ts';

const PAGE = { limit: 25, scanLimit: 2000 };
const RECENT_IN_LIST = 12;
const RECENT_IN_CHART = 60;

export type SchedulesPage = Awaited<ReturnType<typeof schedulesPage>>;
export type SchedulePage = Awaited<ReturnType<typeof schedulePage>>;

export async function schedulesPage(producer: Producer, filter: ScheduleFilter) {
  const [page, counts, exact] = await Promise.all([
    producer.schedules.list({ ...filter, ...PAGE }),
    producer.schedules.counts(),
    exactMatch(producer, filter),
  ]);
  const others = page.items.filter(({ id }) => id !== exact?.id);
  const items = await Promise.all(
    (exact && !filter.cursor ? [exact, ...others] : others).map(async (schedule) => {
      const { items: recent } = await producer.schedules.history(schedule.id, {
        limit: RECENT_IN_LIST,
      });
      return {
        ...scheduleSummary(schedule),
        recent: recent.map(({ status, dueAt, count }) => ({ status, dueAt, count })),
      };
    }),
  );
  return { items, cursor: page.cursor, counts, isShort: page.items.length < PAGE.limit };
}

/** Text search scans the schedules, so also try the text as an id, which is a single lookup. */
async function exactMatch(producer: Producer, { text, state, tag, source, job }: ScheduleFilter) {
  if (!text?.trim() || text.length > 200) return undefined;
  const found = await producer.schedules.get(text);
  const matchesFilter =
    found &&
    (state ?? found.state) === found.state &&
    (source ?? found.source) === found.source &&
    (job ?? found.job) === found.job &&
    (tag === undefined || found.tags.includes(tag));
  return matchesFilter ? found : undefined;
}

/** `schedule` is undefined if the schedule was removed. Its history may still exist. */
export async function schedulePage({ engine, producer }: Backend, id: string) {
  const { items: recent } = await producer.schedules.history(id, { limit: RECENT_IN_CHART });
  const working = engine.repository.projectState(await engine.store.schedules.read(id));
  const schedule = working.exists ? scheduleOf(working) : undefined;
  const queue = working.definition && working.routeFor(working.definition).queue;
  const { plan } = working;
  return {
    schedule: schedule && { ...schedule, words: descriptionOf(schedule) },
    queue: queue === undefined ? undefined : { name: queue, path: queuePath(engine.store, queue) },
    /** The policies in effect. The page cannot fill in defaults, which depend on one another. */
    policies: plan && { missed: plan.missed, overlap: plan.overlap, startWithin: plan.startWithin },
    coming: comingSlots(working, 8),
    recent,
  };
}

/** Leaves out the input, which may be large. */
export function scheduleSummary(schedule: Schedule) {
  const { input: _, ...rest } = schedule;
  return { ...rest, words: descriptionOf(schedule) };
}

function descriptionOf(schedule: Schedule): string {
  try {
    return describeSchedule(schedule);
  } catch (error) {
    if (!(error instanceof DulyError)) throw error;
    return 'The rule cannot be parsed';
  }
}

import { DulyError } from '@duly/errors';
import {
  comingSlots,
  type Producer,
  type Schedule,
  type ScheduleFilter,
  scheduleOf,
} from '@duly/producer';
import { describeSchedule } from '@duly/schedule';
import type { Reader } from '../api/route.ts';
import { queuePath } from '../queues/paths.ts';

const PAGE = { limit: 25, scanLimit: 2000 };
const STRIP = 12;
const CHARTED = 60;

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
      const { items: recent } = await producer.schedules.history(schedule.id, { limit: STRIP });
      return {
        ...briefSchedule(schedule),
        recent: recent.map(({ status, dueAt, count }) => ({ status, dueAt, count })),
      };
    }),
  );
  return { items, cursor: page.cursor, counts, isShort: page.items.length < PAGE.limit };
}

/** A search has no index, but a whole id is found at once however many schedules there are. */
async function exactMatch(producer: Producer, { text, state, tag, source, job }: ScheduleFilter) {
  if (!text?.trim() || text.length > 200) return undefined;
  const found = await producer.schedules.get(text);
  const fits =
    found &&
    (state ?? found.state) === found.state &&
    (source ?? found.source) === found.source &&
    (job ?? found.job) === found.job &&
    (tag === undefined || found.tags.includes(tag));
  return fits ? found : undefined;
}

/** `schedule` is missing for one that was removed, whose history may still be kept. */
export async function schedulePage({ core, producer }: Reader, id: string) {
  const { items: recent } = await producer.schedules.history(id, { limit: CHARTED });
  const draft = core.ledger.glance(await core.store.schedules.read(id));
  const schedule = draft.exists ? scheduleOf(draft) : undefined;
  const queue = draft.definition && draft.routeFor(draft.definition).queue;
  const { plan } = draft;
  return {
    schedule: schedule && { ...schedule, words: wordsOf(schedule) },
    queue: queue === undefined ? undefined : { name: queue, path: queuePath(core.store, queue) },
    /** With their defaults, which depend on one another. */
    policies: plan && { missed: plan.missed, overlap: plan.overlap, startWithin: plan.startWithin },
    coming: comingSlots(draft, 8),
    recent,
  };
}

/** Without its input, which may be large. */
export function briefSchedule(schedule: Schedule) {
  const { input: _, ...rest } = schedule;
  return { ...rest, words: wordsOf(schedule) };
}

function wordsOf(schedule: Schedule): string {
  try {
    return describeSchedule(schedule);
  } catch (error) {
    if (!(error instanceof DulyError)) throw error;
    return 'Its rule cannot be read';
  }
}

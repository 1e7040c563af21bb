import { BullMQAdapter } from '@bull-board/api/bullMQAdapter';
import type { JobSchedulerRepeatOptions, QueueJobJson } from '@bull-board/api/typings/app';
import type { Schedule } from '@duly/engine';
import { DulyError } from '@duly/errors';
import { toJobId, toRunId } from '@duly/store';
import type { Backend } from '../api/route.ts';
import { MAX_LISTED, type ScheduleListing } from './schedule-listing.ts';

/** Makes Bull Board show Duly's schedules and workers for a queue, in place of BullMQ's. */
export class QueueAdapter extends BullMQAdapter {
  readonly #backend: Backend;
  readonly #name: string;
  readonly #schedules: Schedule[];

  constructor(backend: Backend, name: string, listing: ScheduleListing, readOnlyMode: boolean) {
    super(backend.engine.store.queues.open(name), {
      displayName: name,
      description: listing.isTruncated
        ? `Schedulers lists only the first ${MAX_LISTED} schedules. Duly's own pages have them all.`
        : '',
      readOnlyMode,
      externalJobUrl: runLink,
    });
    this.#backend = backend;
    this.#name = name;
    this.#schedules = listing.byQueue.get(name) ?? [];
    this.setFormatter('name', runTitle);
  }

  /** If Redis does not allow INFO, null makes Bull Board say that it has no statistics. */
  override getRedisInfo() {
    return super.getRedisInfo().catch((error: Error) => {
      if (error.name === 'ReplyError') return null;
      throw error;
    });
  }

  override async getWorkers() {
    const { engine, producer } = this.#backend;
    const { items } = await producer.workers.list();
    return items
      .filter(({ queues }) => queues.includes(this.#name))
      .map(({ id, host, pid, startedAt }) => ({
        id,
        name: id,
        addr: `${host}, process ${pid}`,
        age: Math.round((engine.store.clock.now() - startedAt.getTime()) / 1000),
      }));
  }

  override async getJobSchedulersCount() {
    return this.#schedules.length;
  }

  override async getJobSchedulers() {
    return this.#schedules.map((schedule) => ({
      id: schedule.id,
      name: schedule.job,
      pattern: [schedule.when].flat().join(' | '),
      tz: schedule.timezone,
      limit: schedule.limit,
      startDate: schedule.startAt?.getTime(),
      endDate: schedule.endAt?.getTime(),
      next: schedule.nextRunAt?.getTime(),
      lastRun: schedule.lastRun?.startedAt?.getTime(),
      lastRunJobId: schedule.lastRun?.runId && toJobId(schedule.lastRun.runId),
      iterationCount: schedule.runCount,
    }));
  }

  override async removeJobScheduler(id: string) {
    const { schedules } = this.#backend.producer;
    return (await schedules.get(id)) !== undefined && (await schedules.remove(id)).count > 0;
  }

  override async runJobSchedulerNow(id: string) {
    const { schedules } = this.#backend.producer;
    if (!(await schedules.get(id))) return 'not-found';
    return (await this.getJob(toJobId((await schedules.runNow(id)).id))) ?? 'not-found';
  }

  override async updateJobScheduler(id: string, repeat: JobSchedulerRepeatOptions) {
    const { schedules } = this.#backend.producer;
    const schedule = await schedules.get(id);
    if (!schedule) return 'not-found';
    const { pattern = `every ${repeat.every}ms`, tz, limit, endDate } = repeat;
    const when = pattern.includes(' | ') ? pattern.split(' | ') : pattern;
    try {
      await schedules.set({
        ...schedule,
        when,
        timezone: tz ?? schedule.timezone,
        limit,
        endAt: minuteOf(endDate) === minuteOf(schedule.endAt) ? schedule.endAt : endDate,
      });
      return 'updated';
    } catch (error) {
      if (error instanceof DulyError && error.code.startsWith('INVALID_'))
        return 'invalid-schedule';
      throw error;
    }
  }
}

/** Bull Board's form drops the seconds of an unedited end date, so dates are compared by minute. */
function minuteOf(time: Date | number | undefined): number {
  return Math.floor(Number(time) / 60_000);
}

function runTitle({ name, data }: QueueJobJson): string {
  const scheduleId = data?.scheduleId;
  return typeof scheduleId === 'string' ? `${name} (schedule ${scheduleId})` : name;
}

/** The link is relative to Bull Board's base, so it works wherever the board is mounted. */
function runLink({ id }: QueueJobJson) {
  const runId = encodeURIComponent(toRunId(String(id)));
  return { href: `../runs/-?id=${runId}`, displayText: 'Open in Duly' };
}

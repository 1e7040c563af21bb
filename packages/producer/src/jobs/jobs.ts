import { type Engine, pausedJobsOf, setJobPaused } from '@duly/engine';
import { checkChoice, checkKeys, checkName } from '@duly/errors';
import { JOB_SPANS, type Span } from '@duly/store';
import { z } from 'zod';
import { PAGE_OPTIONS, type Page, type PageOptions, pageOf, readPage } from '../page.ts';
import { groupErrors } from '../survey/error-groups.ts';
import { takeSurvey } from '../survey/survey.ts';
import { type JobRecord, jobRecordOf } from './job-record.ts';

/** Options for `jobs.get`. */
export interface JobSpanOptions {
  /** The period that the figures cover, up to now. Default `'day'`. */
  span?: 'hour' | 'day';
}

/** Options for `jobs.list`. */
export interface JobListOptions extends JobSpanOptions, PageOptions {
  /** `'failed'` puts the jobs with the most failed runs first. Default `'name'`. */
  sort?: 'name' | 'failed';
}

/** The type of `producer.jobs`. */
export interface Jobs {
  /** Lists the jobs that a live worker has, that have runs, or that are paused. */
  list(options?: JobListOptions): Promise<Page<JobRecord>>;
  /** Returns a job's record. For an unknown name, all its counts are 0. */
  get(name: string, options?: JobSpanOptions): Promise<JobRecord>;
  /**
   * Stops the job's runs from starting, in every queue. They wait, and runs in progress finish. The
   * other jobs of those queues go on.
   */
  pause(name: string): Promise<void>;
  /** Resumes a paused job. Safe to repeat. */
  resume(name: string): Promise<void>;
}

const Position = z.tuple([z.number(), z.string()]);
type Position = z.infer<typeof Position>;

export function jobsOf(engine: Engine): Jobs {
  const nameOf = (name: unknown) => checkName(name, "The job's name");
  const spanOf = ({ span = 'day' }: JobSpanOptions) => checkChoice(span, 'span', ['hour', 'day']);
  async function setPaused(name: string, isPaused: boolean): Promise<void> {
    await setJobPaused(engine, nameOf(name), isPaused);
    await engine.changes.record(isPaused ? 'jobs.pause' : 'jobs.resume', { detail: name });
  }
  return {
    async list(options = {}) {
      checkKeys('list', options as unknown, ['span', 'sort', ...PAGE_OPTIONS]);
      const sort = checkChoice(options.sort ?? 'name', 'sort', ['name', 'failed']);
      const { limit, after } = readPage(options, Position);
      const { failures, recordsOf } = await readJobs(engine, spanOf(options));
      const positions = [...failures]
        .map(([name, count]): Position => [sort === 'failed' ? count : 0, name])
        .filter((position) => !after || compare(after, position) < 0)
        .sort(compare);
      return pageOf(positions, limit, (page) => recordsOf(page.map(([, name]) => name)));
    },
    async get(name, options = {}) {
      checkKeys('get', options as unknown, ['span']);
      const names = [nameOf(name)];
      return (await (await readJobs(engine, spanOf(options))).recordsOf(names))[0] as JobRecord;
    },
    pause: (name) => setPaused(name, true),
    resume: (name) => setPaused(name, false),
  };
}

function compare([count, name]: Position, [otherCount, otherName]: Position): number {
  return otherCount - count || (name < otherName ? -1 : Number(name > otherName));
}

/** `failures` maps every known job to its failed runs. `recordsOf` reads the rest, for some jobs. */
async function readJobs(engine: Engine, span: Span) {
  const { store } = engine;
  const { width, buckets } = JOB_SPANS[span];
  const since = (Math.floor((await store.freshClock()).now() / width) - buckets + 1) * width;
  const [survey, workers, limits, streaks, counted] = await Promise.all([
    takeSurvey(engine, since),
    store.workers.list(),
    store.limits.read(),
    store.board.failureStreaks(),
    store.board.activeJobs(span),
  ]);
  const paused = new Set(pausedJobsOf(limits));
  const failures = new Map<string, number>();
  for (const { name, ended } of survey.jobs)
    failures.set(name, (failures.get(name) ?? 0) + ended.failed);
  for (const name of [...counted.keys(), ...paused, ...workers.flatMap(({ jobs }) => jobs)])
    failures.set(name, Math.max(failures.get(name) ?? 0, counted.get(name) ?? 0));
  // A slot of a schedule whose definition is damaged has no job.
  failures.delete('');

  async function recordsOf(names: string[]): Promise<JobRecord[]> {
    const jobs = survey.jobs.filter(({ name }) => names.includes(name));
    const errors = await groupErrors(engine, { ...survey, jobs });
    const facts = { survey, workers, paused, streaks, errors };
    return Promise.all(
      names.map(async (name) => jobRecordOf(name, await store.board.activity(span, name), facts)),
    );
  }
  return { failures, recordsOf };
}

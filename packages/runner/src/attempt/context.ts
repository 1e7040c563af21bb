import { DulyError, messageOf } from '@duly/errors';
import {
  type OwnSchedule,
  type RunContext,
  type RunFacts,
  type RunLog,
  toStorable,
  type Values,
} from '@duly/job';
import {
  type DulyEvent,
  decide,
  messageEvent,
  type Request,
  readRequest,
  rescheduleStep,
} from '@duly/producer';
import type { Rules } from '@duly/schedule';
import type { StoredRun } from '@duly/store';
import { attemptEvent } from '../announce.ts';
import type { Start } from '../books/books.ts';
import { runLogOf, type WriteLog } from './run-log.ts';
import { waveOf } from './waves.ts';

type Run = Pick<StoredRun, 'runId' | 'job' | 'queue' | 'data' | 'attemptsMade'>;

const NO_RUN_TO_MOVE = ['SCHEDULE_NOT_FOUND', 'INVALID_STATE'];

/** What a context needs of the world: a worker and Redis, or `duly/testing`. */
export interface Surroundings {
  readonly shared: unknown;
  readonly rules: Rules | undefined;
  readonly signal: AbortSignal;
  readonly values: Values;
  now(): number;
  emit(event: DulyEvent): void;
  log: WriteLog;
  progress(value: number | object): Promise<void>;
  enqueue(request: Request): Promise<{ id: string }>;
  changeSchedule(id: string, step: decide.Step<void>): Promise<unknown>;
}

export function factsOf({ job, queue, runId, attemptsMade, data }: Run): RunFacts {
  const { scheduleId, parentId, groupId } = data;
  const dueAt = new Date(data.dueAt);
  return { job, queue, runId, attempt: attemptsMade + 1, dueAt, scheduleId, parentId, groupId };
}

/** Its parts are made when a handler asks for them, and each works when taken off the object. */
export class Context implements RunContext {
  readonly job: string;
  readonly queue: string;
  readonly runId: string;
  readonly attempt: number;
  readonly dueAt: Date;
  readonly scheduleId: string | undefined;
  readonly parentId: string | undefined;
  readonly groupId: string | undefined;
  readonly #run: Run;
  readonly #origin: Start['schedule'];
  readonly #around: Surroundings;
  #log: RunLog | undefined;

  constructor(run: Run, origin: Start['schedule'], around: Surroundings) {
    const { data } = run;
    this.job = run.job;
    this.queue = run.queue;
    this.runId = run.runId;
    this.attempt = run.attemptsMade + 1;
    this.dueAt = new Date(data.dueAt);
    this.scheduleId = data.scheduleId;
    this.parentId = data.parentId;
    this.groupId = data.groupId;
    this.#run = run;
    this.#origin = origin;
    this.#around = around;
  }

  get shared(): unknown {
    return this.#around.shared;
  }

  get signal(): AbortSignal {
    return this.#around.signal;
  }

  get values(): Values {
    return this.#around.values;
  }

  get log(): RunLog {
    this.#log ??= runLogOf((...entry) => this.#around.log(...entry));
    return this.#log;
  }

  get schedule(): OwnSchedule | undefined {
    const [id, origin, around] = [this.scheduleId, this.#origin, this.#around];
    if (id === undefined || !origin) return undefined;
    const { definition, isSlot, createdAt: anchor } = origin;
    const options = { anchor, rules: around.rules };
    return {
      wave: definition && isSlot ? waveOf(id, definition, this.#run.data.dueAt, options) : 0,
      waves: [definition?.when ?? []].flat().length,
      end: async () => void (await around.changeSchedule(id, decide.end)),
      async reschedule(to) {
        try {
          await around.changeSchedule(id, rescheduleStep(to));
        } catch (error) {
          // The handler cannot know of this, and failing its run would only repeat its work.
          if (!(error instanceof DulyError) || !NO_RUN_TO_MOVE.includes(error.code)) throw error;
          around.log('warn', {}, `The next run was not moved. ${error.message}`);
        }
      },
    };
  }

  readonly progress = async (value: number | object): Promise<void> => {
    const around = this.#around;
    try {
      const progress = toStorable(value, 'progress') as number | object;
      around.emit(attemptEvent('progress', this.#run, around.now(), { progress }));
      await around.progress(progress);
    } catch (error) {
      around.log('warn', {}, `The progress was not stored: ${messageOf(error)}`);
    }
  };

  readonly enqueue = (async (job: unknown, input: unknown, options?: object) => {
    const { id } = await this.#around.enqueue(await readRequest(job, input, options));
    return { id };
  }) as RunContext['enqueue'];

  readonly publish = (topic: string, data?: unknown): void => {
    this.#around.emit(messageEvent(this.#around.now(), topic, data, this.runId));
  };
}

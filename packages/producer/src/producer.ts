import { checkKeys, DulyError } from '@duly/errors';
import type { AnyJob, EnqueueOptions, InputAnd, JobAndInput, ResultOf, Values } from '@duly/job';
import { type Duration, type Instant, parseDuration, parseInstant } from '@duly/schedule';
import { Core, PRODUCER_OPTIONS, type ProducerOptions } from './core.ts';
import type { EventType, Listener } from './event-types.ts';
import type { Group } from './groups/group.ts';
import { type GroupOptions, openGroup } from './groups/open-group.ts';
import { type EveryOptions, everyHandle, type Handle, runHandle } from './handles.ts';
import { attachMonitor } from './monitored.ts';
import { messageEvent } from './publish.ts';
import { type Queues, queuesOf } from './queues.ts';
import { enqueue, enqueueMany } from './runs/enqueue.ts';
import { readRequest } from './runs/request.ts';
import type { Run } from './runs/run.ts';
import { type Runs, runsOf } from './runs/runs.ts';
import { type Schedules, schedulesOf } from './schedules/schedules.ts';
import { startTicker, type Ticker } from './ticker.ts';
import { valuesOf } from './values.ts';
import { type Workers, workersOf } from './workers.ts';

type AnyJobOrName = AnyJob | string;
type TimedOptions = Omit<EnqueueOptions, 'delay' | 'at' | 'debounce'>;

/** A list whose entries' inputs are each typed by their own job. */
export type RunList<Jobs extends readonly AnyJobOrName[]> = {
  readonly [K in keyof Jobs]: EnqueueOptions & { job: Jobs[K] } & Omit<
      JobAndInput<NoInfer<Jobs[K]>>,
      'job'
    >;
};

/**
 * Every call fails within about five seconds while Redis is away, with `REDIS_UNREACHABLE`. A write
 * that fails so may still have been applied.
 */
export interface Producer {
  /** Adds one run. `job` may be a name where the job's code is not at hand. */
  enqueue<J extends AnyJobOrName>(
    job: J,
    ...rest: InputAnd<J, EnqueueOptions>
  ): Promise<Run<ResultOf<J>>>;
  /** A bad entry adds nothing. If Redis fails midway some runs are added, so give ids to repeat it. */
  enqueueMany<const L extends readonly AnyJobOrName[]>(
    runs: RunList<L>,
  ): Promise<{ -readonly [K in keyof L]: Run<ResultOf<L[K]>> }>;
  /** One run after a delay, with a handle. */
  after<J extends AnyJobOrName>(
    delay: Duration,
    job: J,
    ...rest: InputAnd<J, TimedOptions>
  ): Promise<Handle>;
  /** One run at a time, with a handle. */
  at<J extends AnyJobOrName>(
    time: Instant,
    job: J,
    ...rest: InputAnd<J, TimedOptions>
  ): Promise<Handle>;
  /** A fixed-rate schedule, with a handle. Its id follows from job, input and period, unless given. */
  every<J extends AnyJobOrName>(
    period: Duration,
    job: J,
    ...rest: InputAnd<J, EveryOptions>
  ): Promise<Handle>;
  /** Makes a group, or opens one by its id. */
  group(idOrOptions?: string | GroupOptions): Promise<Group>;
  /** Sets, reads and controls schedules. */
  readonly schedules: Schedules;
  /** Reads, cancels and retries runs. */
  readonly runs: Runs;
  /** Reads, pauses and limits queues. */
  readonly queues: Queues;
  /** Reads the live workers. */
  readonly workers: Workers;
  /** The key-value store that handlers have as `ctx.values`. */
  readonly values: Values;
  /** Listens to this producer's own events. Gives the way to stop. */
  on<T extends EventType | '*'>(type: T, listener: Listener<T>): () => void;
  /**
   * Listens to the events of every process. Those of a time when Redis is away are lost, and those
   * of two processes may come out of order. Gives the way to stop.
   */
  subscribe<T extends EventType | '*'>(type: T, listener: Listener<T>): Promise<() => void>;
  /** Emits a `message` event to whoever listens now. It is not stored. */
  publish(topic: string, data?: unknown): Promise<void>;
  /** Runs a ticker until `close`. Workers run their own, so most producers need none. */
  start(): Promise<void>;
  /** Lets calls under way end, and then leaves nothing open. Safe to repeat. */
  close(): Promise<void>;
}

/** It connects at its first call. */
export function createProducer(options: ProducerOptions = {}): Producer {
  checkKeys('createProducer', options as unknown, PRODUCER_OPTIONS);
  const core = new Core(options, process.stderr);
  attachMonitor(core, options.monitor);
  return producerOf(core);
}

function untimed(call: string, options: TimedOptions = {}): TimedOptions {
  checkKeys(call, options as unknown, ['id', 'deduplicate', 'priority', 'queue', 'startWithin']);
  return options;
}

export function producerOf(core: Core): Producer {
  const schedules = schedulesOf(core);
  const cleanUps = new Set<() => void>();
  let ticker: Promise<Ticker> | undefined;
  let closing: Promise<void> | undefined;

  const add = async (job: unknown, input: unknown, options?: EnqueueOptions) =>
    enqueue(core, await readRequest(job, input, options));

  async function close(): Promise<void> {
    for (const cleanUp of cleanUps) cleanUp();
    const stopped = ticker?.then((started) => started.stop()).catch(() => {});
    if (core.store.connected()) await stopped;
    await core.close();
    await stopped;
  }

  return {
    enqueue: add as Producer['enqueue'],
    enqueueMany: ((runs: unknown) => enqueueMany(core, runs)) as Producer['enqueueMany'],
    after: async (delay, job, ...[input, options]) =>
      runHandle(
        core,
        await add(job, input, {
          ...untimed('after', options),
          delay: parseDuration(delay, 'The delay'),
        }),
      ),
    at: async (at, job, ...[input, options]) =>
      runHandle(
        core,
        await add(job, input, { ...untimed('at', options), at: parseInstant(at, 'The time') }),
      ),
    every: (period, job, ...[input, options]) =>
      everyHandle(core, schedules, [period, job, input, options]),
    group: (given = {}) => openGroup(core, given, cleanUps),
    schedules,
    runs: runsOf(core),
    queues: queuesOf(core),
    workers: workersOf(core),
    values: valuesOf(core.store.values),
    on: (type, listener) => core.events.on(type, listener),
    subscribe: (type, listener) => core.events.subscribe(type, listener),
    async publish(topic, data) {
      core.events.emit(messageEvent((await core.store.freshClock()).now(), topic, data));
      await core.events.flush();
    },
    async start() {
      if (closing) throw new DulyError('CLOSED', 'This producer was closed. Create another.');
      if (!core.scheduling) return core.logger.warn({}, 'Scheduling is off, so no ticker runs.');
      ticker ??= startTicker(core).catch((error) => {
        ticker = undefined;
        throw error;
      });
      await ticker;
    },
    close() {
      closing ??= close();
      return closing;
    },
  };
}

import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { checkKeys, messageOf } from '@duly/errors';
import { optional } from '@duly/job';
import { alarm, attachMonitor, Core, checkSchedules, producerOf } from '@duly/producer';
import { parseDuration } from '@duly/schedule';
import { logEvent } from './announce.ts';
import { Barrier } from './barrier.ts';
import { refuseInIsolate } from './isolate/parent.ts';
import { Lifecycle } from './life/lifecycle.ts';
import { Service } from './life/service.ts';
import { Locks } from './locks.ts';
import { readSettings, type ScheduledJobs, type WorkerOptions } from './options.ts';
import { Permits } from './permits.ts';
import { persistence } from './persist.ts';
import type { StopOptions, Worker } from './worker-types.ts';

/**
 * Starts a worker, and resolves once it takes runs. It rejects if Redis cannot be reached then.
 * From then on it outlives any fault of Redis. It handles no signals: call `stop` on SIGTERM.
 */
export async function startWorker<
  Shared = unknown,
  const Jobs extends ScheduledJobs = ScheduledJobs,
>(options: WorkerOptions<Shared, Jobs>): Promise<Worker> {
  refuseInIsolate();
  const settings = readSettings(options as WorkerOptions);
  const core = new Core(options, process.stdout);
  const schedules = await optional(options.schedules, (list) => checkSchedules(list, core));
  const { logger, events, store } = core;
  const id = `${hostname().replace(/\s/g, '')}-${process.pid}-${randomBytes(4).toString('hex')}`;
  const producer = producerOf(core);
  const deadlines: (() => void)[] = [];
  let markStopped = () => {};

  const worker: Worker = {
    id,
    get state() {
      return lifecycle.state;
    },
    producer: { ...producer, close: async () => {} },
    stopped: new Promise((resolve) => {
      markStopped = resolve;
    }),
    on: (type, listener) => events.on(type, listener),
    recover: () => lifecycle.recover(),
    stop,
  };
  const permits = new Permits(settings.concurrency);
  const persist = persistence(logger);
  const lifecycle = new Lifecycle(worker, settings, permits, logger);
  const locks = new Locks(core, id, settings);
  const barrier = new Barrier(store, id, permits, persist);
  const parts = { lifecycle, permits, locks, barrier, persist };
  const service = new Service({ id, core, settings, ...parts, limits: {} });

  async function stop(stopOptions: StopOptions = {}): Promise<void> {
    checkKeys('stop', stopOptions as unknown, ['timeout']);
    const timeout = parseDuration(stopOptions.timeout ?? '30s', 'timeout');
    if (lifecycle.state === 'stopped') return;
    deadlines.push(alarm(timeout, interrupt));
    if (lifecycle.state !== 'stopping') close();
    await worker.stopped;
  }

  function interrupt(): void {
    lifecycle.runOutOfTime();
    locks.interruptAll();
  }

  async function close(): Promise<void> {
    const hadStarted = lifecycle.state !== 'starting';
    lifecycle.moveTo('stopping');
    await service.stop();
    producer.close();
    for (const callOff of deadlines) callOff();
    lifecycle.moveTo('stopped');
    if (hadStarted) logger.info({ worker: id }, 'The worker has stopped.');
    await lifecycle.tell('close');
    markStopped();
  }

  async function crash(error: unknown): Promise<void> {
    if (lifecycle.state === 'stopping' || lifecycle.state === 'stopped') return;
    if (lifecycle.state !== 'starting') logger.error({}, `The worker stops: ${messageOf(error)}`);
    lifecycle.tellOf('crash', error);
    await stop({ timeout: 0 });
  }

  const routes = [...settings.jobs].map(([job, { policy }]) => ({ job, queue: policy.queue }));
  attachMonitor(core, options.monitor, { state: () => lifecycle.state, routes });
  events.hasWorker = true;
  events.on('*', (event) => logEvent(logger, event));
  try {
    await settings.hooks.prepare?.(worker);
    if (lifecycle.state === 'starting') await service.start(schedules, crash);
  } catch (error) {
    await crash(error);
    throw error;
  }
  if (settings.once) service.drained().then(() => stop());
  return worker;
}

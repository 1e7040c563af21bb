import { checkKeys, DulyError } from '@duly/errors';
import { checkInteger, checkList, DEFAULT_QUEUE } from '@duly/job';
import {
  checkRules,
  type DulyEvent,
  decide,
  type Request,
  readRequest,
  recordOfRun,
} from '@duly/producer';
import { aboutRun, type JobSet, loadJobs } from '@duly/runner';
import { checkTimezone, hash, parseDuration, parseInstant } from '@duly/schedule';
import { MemoryLedger } from './memory-ledger.ts';
import { MemoryQueue } from './memory-queue.ts';
import { memoryValues } from './memory-values.ts';
import { MemoryWorker, WORKER_ID } from './memory-worker.ts';
import { simulatedSchedules } from './simulated-schedules.ts';
import type { Simulation, SimulationOptions } from './simulation-types.ts';

const AS_WORKER = [
  'jobs',
  'schedules',
  'timezone',
  'rules',
  'concurrency',
  'defaults',
  'middleware',
];
const OPTIONS = [...AS_WORKER, 'shared', 'now', 'duration', 'seed'];
const MAX_CHILDREN_AT_ONCE = 10_000;

/** Starts a simulation. It needs no Redis and holds nothing open. */
export async function simulate<Shared = unknown>(
  options: SimulationOptions<Shared>,
): Promise<Simulation> {
  checkKeys('simulate', options as unknown, OPTIONS);
  const jobs = loadJobs(options as JobSet);
  const timezone = checkTimezone(options.timezone ?? 'UTC');
  const rules = checkRules(options.rules);
  const { duration = 0, seed = 0, shared } = options;
  let now = parseInstant(options.now ?? new Date(), 'now', { timezone });
  let draws = 0;
  let added = 0;
  let childrenNow = 0;

  const events: DulyEvent[] = [];
  const clock = { now: () => now, emit: (event: DulyEvent) => void events.push(event) };
  const values = memoryValues(clock.now);
  const queue = new MemoryQueue();
  const setting = {
    rules,
    horizon: (at: number) => at + decide.LOOKAHEAD_MS,
    routeOf: (job: string) => jobs.get(job)?.policy,
  };
  const ledger: MemoryLedger = new MemoryLedger(setting, queue, {
    ...clock,
    stopRun: (runId, reason) => worker.cancel(runId, reason, now),
  });
  const signal = new AbortController().signal;
  const worker = new MemoryWorker(queue, ledger, {
    jobs,
    concurrency: checkInteger(options.concurrency ?? 10, 'concurrency', 1),
    durationOf: (run) =>
      parseDuration(typeof duration === 'function' ? duration(run) : duration, 'duration'),
    random: () => hash(`${seed}:${draws++}`) / 2 ** 32,
    around: (run) => ({
      ...{ ...clock, shared, rules, signal, values, log() {} },
      progress: async (progress) => void Object.assign(run, { progress }),
      enqueue: async (request) => add(request, run.runId),
      changeSchedule: async (id, step) => ledger.change(id, step),
    }),
  });

  function add(request: Request, parentId?: string): { id: string } {
    const { name: job, input, startWithin, unique } = request;
    const route = request.route ?? setting.routeOf(job);
    const dueAt = request.at ?? now + request.delay;
    const runId = request.id ?? `run-${++added}`;
    const isUsed = queue.runs.has(runId);
    const run = {
      ...{ runId, job, now, unique, notBefore: dueAt, attemptsMade: 0 },
      queue: request.queue ?? route?.queue ?? DEFAULT_QUEUE,
      priority: request.priority ?? route?.priority ?? 0,
      data: { input, dueAt, startWithin, parentId },
    };
    if (parentId !== undefined && dueAt <= now) childrenNow++;
    const id = queue.add(run);
    if (id === runId && !isUsed) events.push({ type: 'enqueued', ...aboutRun(run, now) });
    return { id };
  }

  async function advanceTo(end: number): Promise<void> {
    if (end < now)
      throw new DulyError('INVALID_DATE', 'The clock cannot go back. Give a later time.');
    for (let at = now; at <= end; at = Math.min(ledger.nextAt, worker.nextAt)) {
      if (at > now) childrenNow = 0;
      if (childrenNow > MAX_CHILDREN_AT_ONCE) {
        throw new DulyError(
          'LIMIT_EXCEEDED',
          `Handlers have enqueued over ${MAX_CHILDREN_AT_ONCE} runs for one instant, so the clock cannot move. Give them a duration or a delay.`,
        );
      }
      now = Math.max(now, at);
      ledger.tick();
      await worker.step(now);
    }
    if (end > now) childrenNow = 0;
    now = end;
  }

  const schedules = simulatedSchedules(ledger, { timezone, rules });
  const declared: string[] = [];
  const reboot = () => {
    for (const id of declared) ledger.change(id, (draft) => decide.runAtStart(draft, WORKER_ID));
  };
  for (const schedule of checkList(options.schedules ?? [], 'schedules')) {
    declared.push((await schedules.set(schedule as never)).id);
  }
  reboot();

  return {
    get now() {
      return new Date(now);
    },
    get runs() {
      return [...queue.runs.values()].map((run) => recordOfRun(run, now));
    },
    schedules,
    values,
    events,
    enqueue: async (job, ...[input, given]) => add(await readRequest(job, input, given)),
    advance: async (by) => advanceTo(now + parseDuration(by, 'The time to advance by')),
    advanceTo: async (instant) =>
      advanceTo(parseInstant(instant, 'The time to advance to', { timezone })),
    async outage(length) {
      const end = now + parseDuration(length, "The outage's length");
      await worker.interruptAll(now);
      now = end;
      reboot();
      await advanceTo(now);
    },
  };
}

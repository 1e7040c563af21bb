import type { Engine } from '@duly/engine';
import { messageOf } from '@duly/errors';
import { isReported } from '@duly/runtime';
import { STATES } from '@duly/scheduling';
import type { Store } from '@duly/store';
import { GAUGES, type Labels, type Metric, type Reading } from './catalog.ts';

/** Only this many schedules, and this many queues, get series of their own. */
const MAX_LISTED = 200;
/** Schedules with this tag are the first to get series. */
const TAG = 'metrics';

type AddReading = (metric: Metric, value: number | boolean, labels?: Labels) => void;

/** Reads a prefix's gauges from Redis, at a cost that is bounded. It never rejects. */
export async function readPrefixGauges(engine: Engine): Promise<Reading[]> {
  const { store, logger } = engine;
  const { prefix } = store;
  const readings: Reading[] = [];
  const add: AddReading = (metric, value, labels) => {
    readings.push({ metric, labels: { prefix, ...labels }, value: Number(value) });
  };
  try {
    await Promise.all([readTotals(engine, add), readSchedules(engine, add), readWork(store, add)]);
    add(GAUGES.redisUp, true);
    return readings;
  } catch (error) {
    if (!isReported(error)) logger.error({}, `Metrics could not be read: ${messageOf(error)}`);
    return [{ metric: GAUGES.redisUp, labels: { prefix }, value: 0 }];
  }
}

async function readTotals({ store }: Engine, add: AddReading): Promise<void> {
  const [counts, { now, failing, skipping, missed, backlogged }, soonest] = await Promise.all([
    store.schedules.counts(),
    store.board.problems(1, 0),
    store.schedules.idsByNext(undefined, 1),
  ]);
  for (const state of STATES) add(GAUGES.schedules, counts[state], { state });
  add(GAUGES.failing, failing.count);
  add(GAUGES.skipping, skipping.count);
  add(GAUGES.missed, missed.count);
  // Without a ticker no backlog is stored, so overdue slots show only as next slots in the past.
  const oldest = Math.min(now, ...[...backlogged.first, ...soonest].map(({ at }) => at));
  add(GAUGES.wait, (now - oldest) / 1000);
}

async function readSchedules({ store: { schedules } }: Engine, add: AddReading): Promise<void> {
  const lists = await Promise.all([
    schedules.ids({ tag: TAG }, undefined, MAX_LISTED),
    schedules.ids({ states: ['active', 'paused', 'broken'] }, undefined, MAX_LISTED),
  ]);
  const ids = [...new Set(lists.flat())].slice(0, MAX_LISTED);
  for (const { id, state } of await Promise.all(ids.map((id) => schedules.read(id)))) {
    if (!state) continue;
    const { lastSuccessAt, upcoming, failures = 0 } = state;
    const labels = { schedule: id };
    add(GAUGES.scheduleFailures, failures, labels);
    if (lastSuccessAt) add(GAUGES.scheduleSuccess, lastSuccessAt / 1000, labels);
    if (upcoming) add(GAUGES.scheduleNext, upcoming / 1000, labels);
  }
}

async function readWork({ workers, queues }: Store, add: AddReading): Promise<void> {
  const [live, names] = await Promise.all([workers.list(), queues.names()]);
  const inState = (state: string) => live.filter((worker) => worker.state === state);
  const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
  for (const state of ['running', 'halted', 'stopping']) {
    add(GAUGES.workers, inState(state).length, { state });
  }
  const running = inState('running');
  add(GAUGES.capacity, sum(running.map(({ concurrency }) => concurrency)));
  add(GAUGES.busy, sum(live.map((worker) => worker.running)));
  await Promise.all(
    names.slice(0, MAX_LISTED).map(async (queue) => {
      const { paused, counts } = await queues.status(queue);
      const serving = running.filter((worker) => worker.queues.includes(queue));
      for (const [state, count] of Object.entries(counts)) {
        add(GAUGES.queueRuns, count, { queue, state });
      }
      add(GAUGES.queuePaused, paused, { queue });
      add(GAUGES.queueWorkers, serving.length, { queue });
    }),
  );
}

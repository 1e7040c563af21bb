import { messageOf } from '@duly/errors';
import { type Core, isReported } from '@duly/producer';
import { STATES, type Store } from '@duly/store';
import { GAUGES, type Labels, type Metric, type Reading } from './catalog.ts';

/** Only this many schedules, and this many queues, get series of their own. */
const MAX_LISTED = 200;
/** Schedules with this tag are the first to get series. */
const TAG = 'metrics';

type Note = (metric: Metric, value: number | boolean, labels?: Labels) => void;

/** The gauges of a whole prefix, in time that does not grow with its schedules. It never rejects. */
export async function survey(core: Core): Promise<Reading[]> {
  const { store, logger } = core;
  const { prefix } = store;
  const readings: Reading[] = [];
  const note: Note = (metric, value, labels) => {
    readings.push({ metric, labels: { prefix, ...labels }, value: Number(value) });
  };
  try {
    await Promise.all([noteTotals(core, note), noteSchedules(core, note), noteWork(store, note)]);
    note(GAUGES.redisUp, true);
    return readings;
  } catch (error) {
    if (!isReported(error)) logger.error({}, `Metrics could not be read: ${messageOf(error)}`);
    return [{ metric: GAUGES.redisUp, labels: { prefix }, value: 0 }];
  }
}

async function noteTotals({ store }: Core, note: Note): Promise<void> {
  const [counts, { now, failing, skipping, missed, owing }, soonest] = await Promise.all([
    store.schedules.counts(),
    store.board.attention(1, 0),
    store.schedules.idsByNext(undefined, 1),
  ]);
  for (const state of STATES) note(GAUGES.schedules, counts[state], { state });
  note(GAUGES.failing, failing.count);
  note(GAUGES.skipping, skipping.count);
  note(GAUGES.missed, missed.count);
  // While no ticker runs, nothing is stored as owed, and the next slots stay in the past.
  const oldest = Math.min(now, ...[...owing.first, ...soonest].map(({ at }) => at));
  note(GAUGES.wait, (now - oldest) / 1000);
}

async function noteSchedules({ store: { schedules } }: Core, note: Note): Promise<void> {
  const lists = await Promise.all([
    schedules.ids({ tag: TAG }, undefined, MAX_LISTED),
    schedules.ids({ states: ['active', 'paused', 'broken'] }, undefined, MAX_LISTED),
  ]);
  const ids = [...new Set(lists.flat())].slice(0, MAX_LISTED);
  for (const { id, state } of await Promise.all(ids.map((id) => schedules.read(id)))) {
    if (!state) continue;
    const { lastSuccessAt, upcoming, failures = 0 } = state;
    const labels = { schedule: id };
    note(GAUGES.scheduleFailures, failures, labels);
    if (lastSuccessAt) note(GAUGES.scheduleSuccess, lastSuccessAt / 1000, labels);
    if (upcoming) note(GAUGES.scheduleNext, upcoming / 1000, labels);
  }
}

async function noteWork({ workers, queues }: Store, note: Note): Promise<void> {
  const [live, names] = await Promise.all([workers.list(), queues.names()]);
  const inState = (state: string) => live.filter((worker) => worker.state === state);
  const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
  for (const state of ['running', 'halted', 'stopping']) {
    note(GAUGES.workers, inState(state).length, { state });
  }
  const running = inState('running');
  note(GAUGES.capacity, sum(running.map(({ concurrency }) => concurrency)));
  note(GAUGES.busy, sum(live.map((worker) => worker.running)));
  await Promise.all(
    names.slice(0, MAX_LISTED).map(async (queue) => {
      const { paused, counts } = await queues.facts(queue);
      const serving = running.filter((worker) => worker.queues.includes(queue));
      for (const [state, count] of Object.entries(counts)) {
        note(GAUGES.queueRuns, count, { queue, state });
      }
      note(GAUGES.queuePaused, paused, { queue });
      note(GAUGES.queueWorkers, serving.length, { queue });
    }),
  );
}

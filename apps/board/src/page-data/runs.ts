import type { RunRecord } from '@duly/engine';
import type { Producer, RunListOptions } from '@duly/producer';
import type { Backend } from '../api/route.ts';
import { getRunOrThrow } from '../api/routes/runs.ts';
import { runPath } from '../queues/paths.ts';

const PAGE = { limit: 25, scanLimit: 1000 };

export type RunsPage = Awaited<ReturnType<typeof runsPage>>;
export type RunPage = Awaited<ReturnType<typeof runPage>>;

export async function runsPage(producer: Producer, filter: RunListOptions) {
  const { items, cursor } = await producer.runs.list({ ...filter, ...PAGE });
  return { items: items.map(runSummary), cursor, isShort: items.length < PAGE.limit };
}

export async function runPage({ engine, producer }: Backend, runId: string) {
  const run = await getRunOrThrow(producer, runId);
  const address = run.queue === undefined ? undefined : { queue: run.queue, runId };
  const stored = address && (await engine.store.runs.get(address));
  const schedule = run.scheduleId && (await engine.store.schedules.read(run.scheduleId));
  return {
    run,
    timezone: schedule ? schedule.definition?.timezone : undefined,
    logs: stored ? await engine.store.runs.logs(stored) : [],
    /** The run's page in Bull Board. Undefined once BullMQ has trimmed the job. */
    path: stored && runPath(engine.store, stored),
  };
}

/** Leaves out the fields that may be large. */
export function runSummary(run: RunRecord): RunRecord {
  const { input: _i, result: _r, progress: _p, errors: _e, error, ...rest } = run;
  return { ...rest, error: error && { name: error.name, message: error.message.slice(0, 300) } };
}

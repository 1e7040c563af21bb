import type { Producer, RunListOptions, RunRecord } from '@duly/producer';
import type { Reader } from '../api/route.ts';
import { mustGetRun } from '../api/routes/runs.ts';
import { runPath } from '../queues/paths.ts';

const PAGE = { limit: 25, scanLimit: 1000 };

export type RunsPage = Awaited<ReturnType<typeof runsPage>>;
export type RunPage = Awaited<ReturnType<typeof runPage>>;

export async function runsPage(producer: Producer, filter: RunListOptions) {
  const { items, cursor } = await producer.runs.list({ ...filter, ...PAGE });
  return { items: items.map(briefRun), cursor, isShort: items.length < PAGE.limit };
}

export async function runPage({ core, producer }: Reader, runId: string) {
  const run = await mustGetRun(producer, runId);
  const kept = run.queue === undefined ? undefined : { queue: run.queue, runId };
  const stored = kept && (await core.store.runs.get(kept));
  const schedule = run.scheduleId && (await core.store.schedules.read(run.scheduleId));
  return {
    run,
    timezone: schedule ? schedule.definition?.timezone : undefined,
    logs: stored ? await core.store.runs.logs(stored) : [],
    /** Missing once the run has been trimmed, and only its record is left. */
    path: stored && runPath(core.store, stored),
  };
}

/** Without the parts that may be large. */
export function briefRun(run: RunRecord): RunRecord {
  const { input: _i, result: _r, progress: _p, errors: _e, error, ...rest } = run;
  return { ...rest, error: error && { name: error.name, message: error.message.slice(0, 300) } };
}

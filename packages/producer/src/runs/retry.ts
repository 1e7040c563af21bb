import { type Engine, findRecordedOutcome, mustFindRun, reopenInParent } from '@duly/engine';
import { checkChoice, checkKeys, DulyError, show } from '@duly/errors';
import { chunks } from '@duly/runtime';
import type { QueuedRun, Snapshot, StoredRun, WorkingState } from '@duly/scheduling';
import { reopenRun } from '@duly/scheduling';
import { type BulkOptions, matchingRuns, readBulkOptions } from './bulk.ts';
import { RUN_FILTERS, type RunFilter } from './filter.ts';

/** Retries one failed run, or throws an error that says why the run cannot be retried. */
export async function retryRun(engine: Engine, runId: string): Promise<QueuedRun> {
  const { record, run } = await mustFindRun(engine, { runId });
  if (run?.state === 'failed' && (await retryFailed(engine, run))) return run;
  const groupProblem = run?.state === 'failed' && (await whyGroupIsOver(engine, run));
  if (groupProblem) {
    throw new DulyError(
      'INVALID_STATE',
      `Run ${show(runId)} cannot be retried, because its group ${groupProblem}. Enqueue a new run.`,
    );
  }
  const rival = run?.state === 'failed' && (await engine.store.deduplication.retake(run));
  if (rival) {
    throw new DulyError(
      'INVALID_STATE',
      `Run ${show(runId)} cannot be retried while run ${show(rival)} is open, because they have the same deduplicate key. Wait for that run to end, or cancel it.`,
    );
  }
  if (!run && record.status === 'failed') {
    throw new DulyError(
      'RUN_NOT_FOUND',
      `Run ${show(runId)} has been trimmed, so only its record is left. Enqueue a new run.`,
    );
  }
  const status = record.status === 'failed' ? 'being retried' : record.status;
  const verb = status === 'succeeded' ? 'has' : 'is';
  throw new DulyError(
    'INVALID_STATE',
    `Run ${show(runId)} ${verb} ${status}. Only a failed run can be retried.`,
  );
}

/** Retries every failed run that matches the filter. */
export async function retryMatching(
  engine: Engine,
  filter: RunFilter,
  options?: BulkOptions,
): Promise<{ count: number }> {
  checkKeys('retry', filter as unknown, RUN_FILTERS);
  checkChoice(filter.status ?? 'failed', 'status', ['failed']);
  const { dryRun, progress, report } = readBulkOptions('retry', options);
  // All runs are collected first, so that a run which fails again at once is not retried twice.
  const failed: QueuedRun[] = [];
  for await (const runs of matchingRuns(engine, { ...filter, status: 'failed' })) {
    for (const run of runs)
      failed.push({ ...run, data: { ...run.data, input: undefined }, errors: [] });
    progress.found = failed.length;
    report();
  }
  let count = 0;
  // Of several runs with one deduplication key, only the newest is retried.
  const keyOf = ({ deduplication: key }: QueuedRun) => (key && !key.hasWindow ? key.id : undefined);
  const newest = new Map(failed.reverse().map((run) => [keyOf(run), run]));
  const chosen = failed.filter((run) => keyOf(run) === undefined || newest.get(keyOf(run)) === run);
  if (dryRun) return { count: chosen.length };
  progress.found = chosen.length;
  for (const chunk of chunks(chosen, 50)) {
    const retried = await Promise.all(chunk.map((run) => retryFailed(engine, run)));
    count += retried.filter(Boolean).length;
    progress.done += chunk.length;
    report();
  }
  return { count };
}

/**
 * Returns false if another caller retried the run first, if its group is over, or if an open run has
 * its deduplication key. The run's records are reopened here, because a worker would do that only
 * when it fetches the run.
 */
async function retryFailed(engine: Engine, run: StoredRun): Promise<boolean> {
  const { runs, groups, deduplication } = engine.store;
  const { data } = run;
  if (await whyGroupIsOver(engine, run)) return false;
  if (await deduplication.retake(run)) return false;
  if (data.cancel) await runs.updateData(run, { cancel: undefined });
  if (data.groupId !== undefined) await groups.reopen(data.groupId, run);
  if (data.call) await reopenInParent(engine, run);
  if (!(await runs.retry(run))) return false;
  await deduplication.retake(run);
  if (data.scheduleId === undefined) return true;
  const prepare = async (snapshot: Snapshot) => {
    const recorded = await findRecordedOutcome(engine, snapshot, run);
    return (working: WorkingState) => recorded && reopenRun(working, run, recorded);
  };
  await engine.repository.updateManyAndWait([{ id: data.scheduleId, prepare }]);
  return true;
}

/** A worker would cancel a retried run of such a group, and its record would lose the error. */
async function whyGroupIsOver({ store }: Engine, { data }: StoredRun): Promise<string | undefined> {
  if (data.groupId === undefined) return undefined;
  const group = await store.groups.change(data.groupId);
  if (!group) return 'has expired';
  if ((group.settings.deadline ?? Infinity) <= store.clock.now()) return 'is past its deadline';
  return group.cancelled === undefined ? undefined : 'was cancelled';
}

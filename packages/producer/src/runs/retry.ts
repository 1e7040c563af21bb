import { DulyError, show } from '@duly/errors';
import type { PlacedRun, Snapshot, StoredRun } from '@duly/store';
import type { Core } from '../core.ts';
import type { Draft } from '../decide/draft.ts';
import { readRunId } from '../decide/run-id.ts';
import { isOpen, reopen } from '../decide/run-starts.ts';
import { mustFindRun } from './lookup.ts';

export async function retryRun(core: Core, runId: string): Promise<PlacedRun> {
  const { record, run } = await mustFindRun(core, { runId });
  if (run?.place === 'failed' && (await retryFailed(core, run))) return run;
  const over = run?.place === 'failed' && (await whyGroupIsOver(core, run));
  if (over) {
    throw new DulyError(
      'INVALID_STATE',
      `Run ${show(runId)} cannot be retried, because its group ${over}. Make a new run.`,
    );
  }
  if (!run && record.status === 'failed') {
    throw new DulyError(
      'RUN_NOT_FOUND',
      `Run ${show(runId)} has been trimmed, so only its record is left. Make a new run.`,
    );
  }
  const status = record.status === 'failed' ? 'being retried' : record.status;
  throw new DulyError(
    'INVALID_STATE',
    `Run ${show(runId)} is ${status}. Only a failed run can be retried.`,
  );
}

/**
 * False if someone else was first, or its group is over. The worker would reopen the records too,
 * but only later.
 */
export async function retryFailed(core: Core, run: StoredRun): Promise<boolean> {
  const { runs, groups } = core.store;
  const { data } = run;
  if (await whyGroupIsOver(core, run)) return false;
  if (data.cancel) await runs.amend(run, { cancel: undefined });
  if (data.groupId !== undefined) await groups.reopen(data.groupId, run);
  if (!(await runs.retry(run))) return false;
  if (data.scheduleId === undefined) return true;
  const prepare = async (snapshot: Snapshot) => {
    const filed = await filedOutcome(core, snapshot, run);
    return (draft: Draft) => filed && reopen(draft, run, filed);
  };
  await core.ledger.call([{ id: data.scheduleId, prepare }]);
  return true;
}

/** A worker would only cancel such a run, and its record would lose its error. */
async function whyGroupIsOver({ store }: Core, { data }: StoredRun): Promise<string | undefined> {
  if (data.groupId === undefined) return undefined;
  const group = await store.groups.change(data.groupId);
  if (!group) return 'has expired';
  if ((group.settings.deadline ?? Infinity) <= store.clock.now()) return 'is past its deadline';
  return group.cancelled === undefined ? undefined : 'was cancelled';
}

/** A schedule's run's entry in history, unless the run is open. */
export async function filedOutcome({ store }: Core, { id, state }: Snapshot, { runId }: StoredRun) {
  if (isOpen(state, runId)) return undefined;
  return store.schedules.findOutcome(id, runId, readRunId(runId)?.filedAt ?? 0);
}

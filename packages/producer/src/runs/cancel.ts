import { checkKeys } from '@duly/errors';
import { checkText } from '@duly/job';
import { chunks, type Ending, type RunAddress, type StoredRun } from '@duly/store';
import type { Core } from '../core.ts';
import { cancel } from '../decide/cancel.ts';
import { findRun, mustFindRun, type RunRef } from './lookup.ts';
import { hasEnded, type RunRecord } from './record.ts';

export function readReason(options: unknown = {}, byDefault = 'It was cancelled.'): string {
  checkKeys('cancel', options, ['reason']);
  return checkText(options.reason ?? '', 'reason') || byDefault;
}

export async function cancelRun(core: Core, ref: RunRef, options?: unknown): Promise<RunRecord> {
  const reason = readReason(options);
  const { record, run } = await mustFindRun(core, ref);
  if (hasEnded(record)) return record;
  if (record.scheduleId !== undefined) {
    await core.ledger.callOne(record.scheduleId, (draft) => cancel(draft, ref.runId, reason));
  } else if (run) {
    await cancelOneOff(core, run, reason);
  }
  return (await findRun(core, ref))?.record ?? { ...record, status: 'cancelled', reason };
}

/** Cancels every run of the group that has not ended, and any that is added later. */
export async function cancelGroup(core: Core, id: string, reason: string): Promise<void> {
  const group = await core.store.groups.change(id, { cancel: reason });
  if (!group?.open) return;
  const open = [...(await core.store.groups.members(id))].filter(([, { ending }]) => !ending);
  for (const some of chunks(open, 100)) {
    await Promise.all(
      some.map(([runId, { queue }]) =>
        cancelOneOff(core, { runId, queue }, group.cancelled ?? reason),
      ),
    );
  }
}

/** Notes a one-off run's end wherever that outlives its BullMQ job. Safe to repeat. */
export async function fileEnding(core: Core, run: StoredRun, ending: Ending): Promise<void> {
  const { runId, job, queue, data, enqueuedAt } = run;
  const { claims, groups } = core.store;
  if (data.claimed)
    await claims.set(runId, { job, queue, claimedAt: enqueuedAt, nonce: '', ending });
  if (data.groupId === undefined) return;
  const error = ending.error && { ...ending.error, stack: undefined };
  const member = {
    job,
    queue,
    dueAt: data.dueAt,
    addedAt: enqueuedAt,
    ending: { ...ending, error, result: undefined },
  };
  const group = await groups.change(data.groupId, { members: [[runId, member, 'end']] });
  if (ending.status !== 'failed' || !group?.settings.cancelOnError) return;
  await cancelGroup(
    core,
    data.groupId,
    `Run ${runId} of its group failed: ${error?.message.slice(0, 500)}`,
  );
}

// Only a worker can finish a BullMQ job. So the run is marked, reads as cancelled from then on, and
// is filed by the next worker to take it.
async function cancelOneOff(core: Core, address: RunAddress, reason: string): Promise<void> {
  const { store, events } = core;
  const at = store.clock.now();
  const before = await store.runs.get(address);
  if (!before || before.place === 'completed' || before.place === 'failed') return;
  if (!before.data.cancel) await store.runs.amend(address, { cancel: { reason, at } });
  await store.runs.freeKey(address);
  const run = await store.runs.get(address);
  if (!run || run.place === 'completed' || run.place === 'failed') return;
  if (run.place === 'active') return store.stopRun(run.runId, reason);

  const { runId, job, queue, attemptsMade: attempts, data } = run;
  const { dueAt } = data;
  await fileEnding(core, run, {
    status: 'cancelled',
    runId,
    dueAt,
    finishedAt: at,
    attempts,
    reason,
  });
  await store.runs.amend(run, { cancel: { reason, at, ...data.cancel, idle: true } });
  await store.runs.promote(run);
  if (before.data.cancel) return;
  events.emit({
    type: 'cancelled',
    at: new Date(at),
    runId,
    job,
    queue,
    dueAt: new Date(dueAt),
    reason,
  });
}

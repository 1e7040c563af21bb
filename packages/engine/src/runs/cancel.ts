import { checkKeys, checkText } from '@duly/errors';
import { chunks } from '@duly/runtime';
import { cancelScheduledRun, type RunAddress, type StoredRun } from '@duly/scheduling';
import type { RunOutcome } from '@duly/store';
import type { Engine } from '../engine.ts';
import { findRun, mustFindRun, type RunRef } from './lookup.ts';
import { hasEnded, type RunRecord } from './record.ts';

export const PAST_DEADLINE = "Its group's deadline passed.";

/** Checks the options of a `cancel` call, and returns the reason to record. */
export function readReason(options: unknown = {}, defaultReason = 'It was cancelled.'): string {
  checkKeys('cancel', options, ['reason']);
  return checkText(options.reason ?? '', 'reason') || defaultReason;
}

/** Cancels a one-off or scheduled run, and returns its record. An ended run is left unchanged. */
export async function cancelRun(
  engine: Engine,
  ref: RunRef,
  options?: unknown,
): Promise<RunRecord> {
  const reason = readReason(options);
  const { record, run } = await mustFindRun(engine, ref);
  if (hasEnded(record)) return record;
  if (record.scheduleId !== undefined) {
    await engine.repository.updateAndWait(record.scheduleId, (working) =>
      cancelScheduledRun(working, ref.runId, reason),
    );
  } else if (run) {
    await cancelOneOff(engine, run, reason);
  }
  return (await findRun(engine, ref))?.record ?? { ...record, status: 'cancelled', reason };
}

/** Cancels every run of the group that has not ended, and any that is added later. */
export async function cancelGroup(engine: Engine, id: string, reason: string): Promise<void> {
  const group = await engine.store.groups.change(id, { cancel: reason });
  if (!group?.open) return;
  const open = [...(await engine.store.groups.members(id))].filter(([, { ending }]) => !ending);
  const cancel = (run: RunAddress) => cancelOneOff(engine, run, group.cancelled ?? reason);
  for (const chunk of chunks(open, 100)) {
    await Promise.all(chunk.map(([runId, { queue }]) => cancel({ runId, queue })));
  }
}

/**
 * Stores a one-off run's outcome in its id claim and its group, which outlive the BullMQ job. It is
 * safe to repeat.
 */
export async function storeOutcome(
  engine: Engine,
  run: StoredRun,
  outcome: RunOutcome,
): Promise<void> {
  const { runId, job, queue, data, enqueuedAt } = run;
  const { claims, groups } = engine.store;
  if (data.claimed) {
    await claims.set(runId, { job, queue, claimedAt: enqueuedAt, nonce: '', ending: outcome });
  }
  if (data.groupId === undefined) return;
  const error = outcome.error && { ...outcome.error, stack: undefined };
  const summary = { ...outcome, error, result: undefined };
  const member = { job, queue, dueAt: data.dueAt, addedAt: enqueuedAt, ending: summary };
  const group = await groups.change(data.groupId, { members: [[runId, member, 'end']] });
  if (outcome.status !== 'failed' || !group?.settings.cancelOnError) return;
  const reason = `Run ${runId} of its group failed: ${error?.message.slice(0, 500)}`;
  await cancelGroup(engine, data.groupId, reason);
}

/**
 * Only a worker can complete a BullMQ job. So this marks the run, which reads as cancelled from
 * then on, and the next worker to fetch the run acknowledges it without calling the handler.
 */
async function cancelOneOff(engine: Engine, address: RunAddress, reason: string): Promise<void> {
  const { store, events } = engine;
  const at = store.clock.now();
  const before = await store.runs.locate(address.runId, address.queue);
  if (!before || before.state === 'completed' || before.state === 'failed') return;
  if (!before.data.cancel) await store.runs.updateData(before, { cancel: { reason, at } });
  await store.runs.releaseDeduplicationKey(before);
  const run = await store.runs.get(before);
  if (!run || run.isMoving) {
    // The run is moving to another queue. The copy there may lack the mark, so it is cancelled too.
    await engine.rerouter.finishMoves();
    const moved = await store.runs.locate(address.runId, before.queue);
    if (moved && moved.queue !== before.queue) await cancelOneOff(engine, moved, reason);
    return;
  }
  if (run.state === 'completed' || run.state === 'failed') return;
  if (run.state === 'active') return store.signals.stopRun(run.runId, reason);

  const { runId, job, queue, attemptsMade: attempts, data } = run;
  const outcome = { runId, dueAt: data.dueAt, finishedAt: at, attempts, reason };
  await storeOutcome(engine, run, { status: 'cancelled', ...outcome });
  await store.runs.updateData(run, { cancel: { reason, at, ...data.cancel, idle: true } });
  await store.runs.promote(run);
  if (before.data.cancel) return;
  const dueAt = new Date(data.dueAt);
  events.emit({ type: 'cancelled', at: new Date(at), runId, job, queue, dueAt, reason });
}

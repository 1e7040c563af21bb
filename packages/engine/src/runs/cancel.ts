import { checkKeys, checkText, show } from '@duly/errors';
import { chunks, defined } from '@duly/runtime';
import { cancelScheduledRun, isOpen, type RunAddress, type StoredRun } from '@duly/scheduling';
import { childrenOf, type RunOutcome } from '@duly/store';
import type { Engine } from '../engine.ts';
import { reportToParent } from '../steps/parent.ts';
import { findRun, mustFindRun, type RunRef } from './lookup.ts';
import { hasStoredContext, readContext } from './outcomes.ts';
import { attemptsBegun, hasEnded, type RunRecord } from './record.ts';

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
    const { working } = await engine.repository.updateAndWait(record.scheduleId, (working) =>
      cancelScheduledRun(working, ref.runId, reason),
    );
    // A worker does this too, when it fetches the run. But the run's queue may be paused.
    if (run && !isOpen(working, ref.runId)) await cancelChildren(engine, run);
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

/** Cancels the children that a cancelled run has called, and so theirs too. Safe to repeat. */
export async function cancelChildren(engine: Engine, parent: StoredRun): Promise<void> {
  if (!parent.hasSteps) return;
  const { steps, calls } = engine.store;
  const state = await steps.read(parent);
  const open = state.steps.flatMap(({ call }) =>
    call && state.calls.get(call.id)?.open ? [call] : [],
  );
  const reason = parentCancelled(parent.runId);
  await calls.markCancelled(
    parent,
    open.map(({ id }) => id),
    reason,
  );
  const children = open.flatMap(childrenOf).filter(({ runId }) => !state.children.has(runId));
  for (const chunk of chunks(children, 100))
    await Promise.all(chunk.map((child) => cancelOneOff(engine, child, reason)));
}

export function parentCancelled(parentId: string): string {
  return `Its parent, run ${show(parentId)}, was cancelled.`;
}

/** The reason for which `cancelOnError` cancels a group. */
export function groupRunFailed(runId: string, error: { message: string } | undefined): string {
  return `Run ${runId} of its group failed: ${error?.message.slice(0, 500)}`;
}

/**
 * Stores a one-off run's outcome in its id claim, its group or the parent that waits for it, and
 * applies the group's `cancelOnError`. It is safe to repeat. Returns whether a copy of the result
 * must be deleted later.
 */
export async function storeOutcome(
  engine: Engine,
  run: StoredRun,
  outcome: RunOutcome,
): Promise<boolean> {
  if (run.data.call) await reportToParent(engine, run, outcome); // safeguard: report-to-parent
  if (run.data.call || !hasStoredContext(run)) return false;
  const { hasCopy, settings } = await engine.store.outcomes.write(run, outcome);
  if (outcome.status === 'failed' && settings?.cancelOnError) {
    const reason = groupRunFailed(run.runId, outcome.error);
    await cancelGroup(engine, run.data.groupId as string, reason);
  }
  return hasCopy;
}

/**
 * Marks the run first, so that a worker which fetches it meanwhile does not call the handler. The
 * run's job is then completed here, unless a worker has it.
 */
async function cancelOneOff(engine: Engine, address: RunAddress, reason: string): Promise<void> {
  const { store, events } = engine;
  const at = store.clock.now();
  const before = await store.runs.locate(address.runId, address.queue);
  if (!before || before.state === 'completed' || before.state === 'failed') return;
  // A run whose worker died before it told BullMQ has ended all the same.
  const earlier = hasStoredContext(before)
    ? (await readContext(engine, before)).outcome
    : undefined;
  if (earlier && earlier.status !== 'cancelled') return;
  if (!before.data.cancel) await store.runs.updateData(before, { cancel: { reason, at } });
  await store.deduplication.release(before);
  const run = await store.runs.get(before);
  if (!run || run.isMoving) {
    // The run is moving to another queue. The copy there may lack the mark, so it is cancelled too.
    await engine.rerouter.finishMoves();
    const moved = await store.runs.locate(address.runId, before.queue);
    if (moved && moved.queue !== before.queue) await cancelOneOff(engine, moved, reason);
    return;
  }
  if (run.state === 'completed' || run.state === 'failed') return;
  if (run.state === 'active') {
    // The worker may be about to suspend the run, and must then take it again to see the mark.
    await Promise.all([store.runs.resume(run), store.signals.stopRun(run.runId, reason)]);
    return;
  }

  await cancelChildren(engine, run);
  const { runId, job, queue, data } = run;
  const attempts = attemptsBegun(run);
  const outcome = { runId, dueAt: data.dueAt, finishedAt: at, attempts, reason };
  await storeOutcome(engine, run, { status: 'cancelled', ...outcome });
  const cancel = { reason, at, ...data.cancel, idle: true } as const;
  await store.runs.updateData(run, { cancel });
  await store.runs.completeIfIdle(run, { status: 'cancelled', reason: cancel.reason, attempts });
  if (run.deliveries > 0) await store.limiter.release(run.reservationId, 'no worker');
  if (before.data.cancel) return;
  const dueAt = new Date(data.dueAt);
  const about = defined({ runId, job, queue, dueAt, tenant: run.tenant });
  events.emit({ type: 'cancelled', at: new Date(at), ...about, reason });
}

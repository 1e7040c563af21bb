import { closeGap } from '../backlog.ts';
import {
  backlogEntryOf,
  identityOf,
  isBacklogRun,
  isBlocked,
  nextCheckAt,
  withdrawPendingRun,
} from '../pending-runs.ts';
import { reasons } from '../reasons.ts';
import type { Definition } from '../types/definition.ts';
import type { Outcome } from '../types/outcome.ts';
import type { StoredRun } from '../types/run.ts';
import type { ActiveRun, PendingRun } from '../types/state.ts';
import type { WorkingState } from '../working-state.ts';
import { endActiveRun } from './end-run.ts';
import { finishSchedule } from './pause-and-remove.ts';

interface StartRequest {
  /** The BullMQ job that the worker has fetched. */
  run: Pick<StoredRun, 'runId' | 'queue' | 'deliveries' | 'attemptsMade'>;
  worker: string;
  /** The reason to skip the run, if a limit with `whenFull: 'skip'` is full. */
  skipReason?: string;
  expectedDuration?: number;
}

/** What a handler's `ctx.schedule` is built from. */
export interface StartedSchedule {
  definition: Definition | undefined;
  createdAt: number;
  /** Whether the run is for a slot of the rule, either regular or backfilled. */
  isSlot: boolean;
}

export type StartDecision =
  /** The worker may call the handler. `dueAt` is the run's slot, which may differ from the job's. */
  | { kind: 'start'; dueAt: number; isFirstStart: boolean; schedule: StartedSchedule }
  /** The run is not due yet. */
  | { kind: 'early'; until: number }
  /** The run must wait for an earlier run to end. */
  | { kind: 'blocked' }
  /** The run is reserved for another worker. */
  | { kind: 'otherWorker' }
  /** The run has been recorded with this outcome, so the worker only acknowledges the job. */
  | { kind: 'ended'; outcome: Outcome }
  /** The run was withdrawn, or a later delivery has taken it over. The worker discards the job. */
  | { kind: 'obsolete' };

/** Decides whether a worker may start the run that it has fetched, and if so marks the run active. */
export function beginRun(working: WorkingState, request: StartRequest): StartDecision {
  const { runId, queue } = request.run;
  const activeRun = working.findActiveRun(runId);
  if (activeRun) return restart(working, activeRun, request);

  const run = working.findPendingRun(runId);
  if (!run) return { kind: 'obsolete' };
  if (run.worker !== undefined && run.worker !== request.worker) return { kind: 'otherWorker' };
  if (run.phase === 'new') run.phase = 'queued';
  // A run that was just moved to another queue can reach a worker before the move is recorded.
  run.queue = queue;
  const rejection = isBacklogRun(run) ? assignOldestSlot(working, run) : undefined;
  if (rejection) return rejection;
  if (run.notBefore > working.now) return { kind: 'early', until: run.notBefore };
  if (isBlocked(working)) return { kind: 'blocked' };

  working.pendingRuns.splice(working.pendingRuns.indexOf(run), 1);
  const slot = isBacklogRun(run) ? backlogEntryOf(working, run) : undefined;
  working.backlog = working.backlog.filter((entry) => entry !== slot);
  // Once `startWithin` has passed, reads show the slot as missed. A late commit must not undo that.
  const startWithin = slot?.trigger === 'slot' && working.planForEntry(slot)?.startWithin;
  if (startWithin) working.validUntil = slot.start + startWithin;
  if (request.skipReason !== undefined) {
    const outcome: Outcome = { ...identityOf(run), status: 'skipped', reason: request.skipReason };
    working.record(outcome);
    return { kind: 'ended', outcome };
  }
  return start(working, activate(working, run, request), true);
}

function start(working: WorkingState, run: ActiveRun, isFirstStart: boolean): StartDecision {
  const isSlot = run.trigger === 'slot' || run.trigger === 'backfill';
  const schedule = { definition: working.definition, createdAt: working.state.createdAt, isSlot };
  return { kind: 'start', dueAt: run.dueAt, isFirstStart, schedule };
}

/**
 * Notes that a worker has delayed a blocked run in BullMQ. The transition that ends the earlier run
 * will promote it.
 */
export function parkRun(working: WorkingState, runId: string): void {
  const run = working.findPendingRun(runId);
  if (run) run.phase = 'parked';
}

/** Handles another delivery of an active run, as after a failed attempt, a wait or a stall. */
function restart(working: WorkingState, run: ActiveRun, request: StartRequest): StartDecision {
  const { deliveries, attemptsMade, queue } = request.run;
  if (deliveries < run.delivery) return { kind: 'obsolete' };
  if (run.stop) {
    const outcome = endActiveRun(working, run, { status: 'cancelled', reason: run.stop });
    working.notify(outcome);
    return { kind: 'ended', outcome };
  }
  // The same delivery asks twice only if the reply to its first request was lost.
  const isFirstStart = deliveries === run.delivery && !run.restarted;
  if (deliveries > run.delivery) run.restarted = true;
  Object.assign(run, { delivery: deliveries, attempts: attemptsMade + 1, error: undefined, queue });
  run.waitsFor = undefined;
  run.slowAt = slowAt(working.now, request);
  return start(working, run, isFirstStart);
}

/** Points a backlog run at the oldest slot in the backlog. Returns a decision only if it cannot. */
function assignOldestSlot(working: WorkingState, run: PendingRun): StartDecision | undefined {
  const oldest = backlogEntryOf(working, run);
  if (!oldest && run.dueAt > working.now) return { kind: 'early', until: run.notBefore };
  if (!working.plan || oldest?.count !== 1 || oldest.edition !== run.edition || run.stop) {
    withdrawPendingRun(working, run);
    return { kind: 'obsolete' };
  }
  run.dueAt = oldest.first;
  if (run.trigger === 'slot') run.notBefore = oldest.start;
  return undefined;
}

function slowAt(now: number, { expectedDuration }: StartRequest): number | undefined {
  return expectedDuration === undefined ? undefined : now + expectedDuration;
}

/** Adds the active run that replaces a pending run, and counts it unless it is a manual retry. */
function activate(working: WorkingState, pendingRun: PendingRun, request: StartRequest): ActiveRun {
  const { state, now } = working;
  const { runId, trigger, dueAt, queue, reopens } = pendingRun;
  const run: ActiveRun = {
    runId,
    trigger,
    dueAt,
    queue,
    checkAt: nextCheckAt(now),
    startedAt: reopens?.startedAt ?? now,
    attempts: request.run.attemptsMade + 1,
    delivery: request.run.deliveries,
    slowAt: slowAt(now, request),
  };
  working.activeRuns.push(run);
  if (reopens) return run;
  state.runCount = (state.runCount ?? 0) + 1;
  if (trigger !== 'slot' && trigger !== 'reboot') return run;
  state.slotCount = (state.slotCount ?? 0) + 1;
  closeGap(working);
  if (working.isExhausted) finishSchedule(working, reasons.limit);
  return run;
}

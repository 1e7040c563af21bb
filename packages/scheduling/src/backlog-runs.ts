import { BACKLOG_TRIGGERS, type BacklogTrigger, oldestInBacklog } from './backlog.ts';
import { upcomingSlot } from './next-slot.ts';
import {
  backlogRunOf,
  createPendingRun,
  isBlocked,
  nextCheckAt,
  withdrawPendingRun,
} from './pending-runs.ts';
import { jitteredStart } from './plan.ts';
import type { Definition } from './types/definition.ts';
import type { PendingRun } from './types/state.ts';
import type { WorkingState } from './working-state.ts';

// Slots do not get a BullMQ job each. A schedule has one pending run for all its regular slots, and
// one for all its backfilled slots. The worker that fetches such a "backlog run" begins whichever
// slot is then the oldest in the backlog. So jobs never pile up in a queue, and a schedule whose
// slots come faster than the queue moves still keeps its position in the queue.

/** The slot that a backlog run should begin. */
interface TargetSlot {
  dueAt: number;
  notBefore: number;
  edition: number;
  definition: Definition;
}

/**
 * Brings the pending runs into line with the backlog, after every mutation. It withdraws outdated
 * backlog runs. Unless an earlier run blocks the schedule, it then promotes a run that was waiting
 * for its turn, and creates the backlog runs that are missing.
 */
export function updatePendingRuns(working: WorkingState): void {
  for (const trigger of BACKLOG_TRIGGERS) {
    const run = backlogRunOf(working, trigger);
    if (!run || retarget(working, run, targetSlot(working, trigger))) continue;
    withdrawPendingRun(working, run);
  }
  if (isBlocked(working)) return;
  promoteParkedRun(working);

  const { horizon } = working.context;
  if (horizon) ensureBacklogRun(working, 'slot', horizon(working.now));
  // When runs may not overlap, a backfill waits until no other run is due.
  const isOtherRunDue = working.pendingRuns.some(({ notBefore }) => notBefore <= working.now);
  if (!isOtherRunDue || working.plan?.overlap === 'allow') {
    ensureBacklogRun(working, 'backfill', Infinity);
  }
}

/** Returns the oldest slot in the trigger's backlog, or else the next slot to come. */
function targetSlot(working: WorkingState, trigger: BacklogTrigger): TargetSlot | undefined {
  const { plan } = working;
  if (!plan) return undefined;
  const oldest = oldestInBacklog(working, trigger);
  if (oldest) {
    const { first, start, edition, definition = plan.definition } = oldest;
    // An oldest entry of several slots must first be split by a process that can evaluate the rule.
    return oldest.count > 1 ? undefined : { dueAt: first, notBefore: start, edition, definition };
  }
  const slot = trigger === 'slot' ? upcomingSlot(working) : undefined;
  if (slot === undefined) return undefined;
  const notBefore = jitteredStart(plan, slot);
  return { dueAt: slot, notBefore, edition: working.edition, definition: plan.definition };
}

/** Points a backlog run at `target`. Returns false if its BullMQ job cannot be used for that slot. */
function retarget(working: WorkingState, run: PendingRun, target: TargetSlot | undefined): boolean {
  if (target?.edition !== run.edition) return false;
  if (working.routeFor(target.definition).queue !== run.queue) return false;
  if (target.dueAt === run.dueAt) return true;
  // The job's delay was set for its original slot, so it fits another slot only if both are due.
  if (run.stop || target.dueAt > working.now || run.notBefore > working.now) return false;
  run.dueAt = target.dueAt;
  return true;
}

/** Creates the trigger's backlog run, if there is none and a slot is due by `horizon`. */
function ensureBacklogRun(working: WorkingState, trigger: BacklogTrigger, horizon: number): void {
  if (backlogRunOf(working, trigger)) return;
  const target = targetSlot(working, trigger);
  if (!target || target.dueAt > horizon) return;
  const { definition, dueAt, notBefore, edition } = target;
  createPendingRun(working, definition, { trigger, dueAt, notBefore, edition });
}

function promoteParkedRun(working: WorkingState): void {
  const run = working.pendingRuns.find(({ phase }) => phase === 'parked');
  if (!run) return;
  run.phase = 'queued';
  run.checkAt = nextCheckAt(working.now);
  working.effects.push({ kind: 'promote', run });
}

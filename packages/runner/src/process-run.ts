import { DulyError, messageOf } from '@duly/errors';
import { isReported } from '@duly/runtime';
import { Admission } from './admit/admission.ts';
import { beginReplicated } from './admit/confirm-start.ts';
import { constraintsOf, pausesOf } from './admit/constraints.ts';
import { type RunInput, readInput } from './admit/read-input.ts';
import type { BatchCall } from './batch/batch-call.ts';
import { NO_PLACE_FOR_BATCH } from './batch/batcher.ts';
import { waitForAbandonedHandler } from './complete/abandoned-handler.ts';
import { completeAttempt } from './complete/complete-attempt.ts';
import { OneOffRecorder } from './complete/one-off-recorder.ts';
import { releaseUnstarted } from './complete/release-unstarted.ts';
import type { Disposition, RunRecorder, Start } from './complete/run-recorder.ts';
import { ScheduleRecorder } from './complete/schedule-recorder.ts';
import { type AttemptResult, attempt } from './execute/attempt.ts';
import { failPermanently } from './execute/outcome.ts';
import type { HeldRun } from './fetch/held-run.ts';
import type { LoadedJob } from './load-jobs.ts';
import type { WorkerParts } from './worker-parts.ts';

/** How many times in a row a run is started again after its worker has died or frozen. */
const MAX_RESTARTS = 3;

/**
 * Takes one delivery (a BullMQ job that this worker has locked) through the stages of a run:
 *
 * 1. `fetch/` has fetched and locked the job, and renews the lock until this function ends.
 * 2. `admit/` takes the permits that the run needs under its limits.
 *    `batch/` then collects the runs of a batch job.
 * 3. `execute/` calls the handler, and decides the attempt's outcome. `steps/` serves the handler's
 *    steps meanwhile.
 * 4. `complete/` records the outcome and acknowledges the job in BullMQ. A run that did not start
 *    is suspended or ended there instead.
 *
 * Each stage's calls to Redis are batched with those of other runs. This function never rejects.
 */
export async function processRun(parts: WorkerParts, held: HeldRun): Promise<void> {
  const { job, runId, data } = held.run;
  const recorder: RunRecorder =
    data.scheduleId === undefined
      ? new OneOffRecorder(parts, held)
      : new ScheduleRecorder(parts, held, data.scheduleId);
  const admission = new Admission(parts, held);
  try {
    // If this process put the run in its queue, that event must be emitted before any other.
    const pendingEvent = parts.engine.events.pendingFor(runId);
    if (pendingEvent) await pendingEvent;
    const checking = recorder.precheck();
    const result =
      (checking && (await checking)) ?? (await admitAndExecute(parts, held, recorder, admission));
    if (!('kind' in result)) return await completeAttempt(parts, held, recorder, admission, result);
    if (result.kind !== 'suspend' || !result.keepsReservation) await admission.release('unstarted');
    await releaseUnstarted(parts, held, recorder, result);
  } catch (error) {
    await admission.release().catch(() => {});
    parts.locks.giveUp(held);
    const message = `The worker gave up the run, which starts again once its lock expires: ${messageOf(error)}`;
    if (!isReported(error)) parts.engine.logger.error({ err: error, job, runId }, message);
  } finally {
    recorder.close?.();
    parts.isolates.unreserve(held);
    parts.locks.drop(held);
    held.releasePlace();
    parts.lifecycle.endWork();
  }
}

/** Makes one attempt if the run may start now. Otherwise, returns what to do with the delivery. */
async function admitAndExecute(
  parts: WorkerParts,
  held: HeldRun,
  recorder: RunRecorder,
  admission: Admission,
): Promise<Disposition | AttemptResult> {
  const { settings, lifecycle, locks, limits, tenants, retryUntilConnected } = parts;
  const { run } = held;
  const loaded = settings.jobs.get(run.job);
  if (!loaded && (await recorder.isWithdrawn?.())) return { kind: 'discard' };
  if (!loaded) return { kind: 'leaveForOtherWorker' };
  if (lifecycle.state !== 'running') return { kind: 'requeue' };
  const waiting = waitForAbandonedHandler(parts, run);
  if (waiting) return waiting; // safeguard: wait-for-abandoned

  // An invalid input or key fails the run, but only after its start has been recorded.
  let failure: unknown;
  try {
    const reading = readInput(loaded, run);
    admission.input = reading instanceof Promise ? await reading : reading;
  } catch (error) {
    failure = error ?? new Error("The job's schema threw null or undefined.");
  }
  const { input } = admission;
  // The wait for a pool comes before the permits, so that pauses and limits apply to the real start.
  // A critical run takes the exclusive lock first, because runs that wait for the pool would keep the
  // worker from draining for it.
  const { isolate, kind } = loaded.policy;
  const isPooled = input !== undefined && isolate?.pool !== undefined;
  if (isPooled && kind !== 'critical' && !(await parts.isolates.reserve(held, recorder.deadline)))
    return { kind: 'requeue' };
  if (input?.tenant !== undefined && input.tenant !== run.tenant)
    await retryUntilConnected(() => held.delivery.setTenant(input.tenant as string));
  while (limits.reloading) await limits.reloading;
  const known = run.tenant === undefined ? undefined : tenants.get(run.tenant);
  const tenant = known instanceof Promise ? await known : known;
  if (tenant) held.delivery.correctWeight(tenant.settings.weight);

  const constraints = input
    ? constraintsOf(loaded, run, input, limits, tenant)
    : pausesOf(run, limits, tenant);
  // A run that its schedule has ended must not wait for a limit. `begin` finds how it ended.
  const mayWaitAgain = admission.mayHaveReservation && constraints.length > 0;
  const isWithdrawn = mayWaitAgain && recorder.isWithdrawn && (await recorder.isWithdrawn());
  const needsLimiter =
    recorder.constraints.length + constraints.length > 0 || admission.mayHaveReservation;
  if (needsLimiter && !isWithdrawn) {
    const all = [...recorder.constraints, ...constraints];
    const delayed = await admission.acquirePermits(all, tenant, recorder.deadline);
    if (delayed) return delayed;
  }
  const mayRun = input !== undefined && !isWithdrawn && admission.skipReason === undefined;
  if (mayRun && kind === 'critical') {
    const delayed = await admission.acquireExclusiveLock(recorder.deadline);
    if (delayed) return delayed;
    if (isPooled && !(await parts.isolates.reserve(held, recorder.deadline)))
      return { kind: 'requeue' };
  }
  const { batch } = loaded.policy;
  let call: BatchCall | undefined;
  if (mayRun && batch && !held.abort && lifecycle.state === 'running') {
    call = await parts.batcher.collect(held, batch, input.batchKey, admission.hasLastPermit);
    if (!call && !held.abort && lifecycle.state === 'running')
      return { kind: 'suspend', ms: 1, reason: NO_PLACE_FOR_BATCH };
  }

  try {
    // Admission can take long, so the lock, the worker's state or the job's pause may have changed meanwhile.
    if (locks.mayHaveExpired(held)) await retryUntilConnected(() => locks.renew(run.queue, [held]));
    if (held.lost) return { kind: 'lost' };
    const isPausedNow = mayRun && limits.pausedJobs.includes(run.job);
    if (lifecycle.state !== 'running' || isPausedNow) return { kind: 'requeue' };
    const begin = () => recorder.begin(admission.skipReason);
    // A later pass of an attempt is no start. Its steps wait for the replicas themselves.
    const isAtMostOnceStart = mayRun && loaded.policy.atMostOnce && !run.suspendedAttempt;
    const needsReplicas = isAtMostOnceStart && parts.engine.store.replicas.count > 0;
    const replicated = needsReplicas ? await beginReplicated(parts, held, begin) : undefined;
    const start = replicated?.start ?? (await begin());
    if (start.kind !== 'start') return start;
    if (run.stalls > 0) failure ??= await checkStalls(parts, held, loaded, start);
    failure ??= replicated?.failure;
    if (failure) return { outcome: failPermanently(failure), duration: 0 };
    held.delivery.hasStarted = true;
    return await attempt(parts, held, loaded, (input as RunInput).input, start, call);
  } finally {
    call?.stopWaitingFor(held);
  }
}

/** Returns the error that fails a stalled run (one whose lock expired), if it may not restart. */
async function checkStalls(parts: WorkerParts, held: HeldRun, { policy }: LoadedJob, start: Start) {
  const { stalls, data, hasSteps } = held.run;
  let deaths = stalls - (data.stalls ?? 0);
  const wouldRunTwice = policy.atMostOnce && deaths > 0 && !start.isFirstStart;
  if (deaths > MAX_RESTARTS && hasSteps) {
    // A run that has finished a step since those deaths is not what caused them.
    const { steps } = await parts.retryUntilConnected(() =>
      parts.engine.store.steps.read(held.run),
    );
    for (const step of steps) deaths = Math.min(deaths, stalls - (step.stalls ?? 0));
  }
  if (!wouldRunTwice && deaths <= MAX_RESTARTS) return undefined;
  // Storing the count lets a manual retry begin with no stalls held against it.
  await parts.retryUntilConnected(() => held.delivery.updateData({ stalls }));
  return new DulyError(
    'RUN_INTERRUPTED',
    wouldRunTwice
      ? 'Its worker died or froze, and atMostOnce allows no second start. Check whether the work was done.'
      : `Its worker died or froze ${deaths} times during this run. If the job itself crashes its worker, give it the isolate option.`,
  );
}

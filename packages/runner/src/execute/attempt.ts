import { type Handler, type RequestedHold, requestedHold } from '@duly/job';
import { setLongTimeout, within } from '@duly/runtime';
import type { BatchCall } from '../batch/batch-call.ts';
import { attemptEvent } from '../complete/run-events.ts';
import type { Start } from '../complete/run-recorder.ts';
import type { HeldRun } from '../fetch/held-run.ts';
import { isolatedHandler, KILL_AFTER_MS } from '../isolate/parent.ts';
import type { LoadedJob } from '../load-jobs.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { Context } from './context.ts';
import { invoke } from './invoke.ts';
import {
  type Abort,
  type AttemptOutcome,
  decideOutcome,
  type HandlerResult,
  timedOut,
} from './outcome.ts';
import { traceAttempt } from './trace.ts';
import { WorkerBackend } from './worker-backend.ts';

export interface AttemptResult {
  outcome: AttemptOutcome;
  /** In milliseconds. */
  duration: number;
  /** Set if the handler ignored its abort signal. It resolves when the handler finally ends. */
  abandoned?: Promise<unknown>;
  /** Set if the handler threw a `RateLimitError`. */
  hold?: RequestedHold | undefined;
}

/**
 * Calls the handler, and waits until it ends or is aborted. An aborted handler gets a short grace
 * period to end, after which it is abandoned and the attempt is completed without it.
 */
export async function attempt(
  parts: WorkerParts,
  held: HeldRun,
  { job, policy, middleware }: LoadedJob,
  input: unknown,
  start: Start,
  batch: BatchCall | undefined,
): Promise<AttemptResult> {
  const { events, store } = parts.engine;
  const { run } = held;
  const { timeout, expectedDuration, isolate } = policy;
  const backend = new WorkerBackend(parts, held);
  const ctx = new Context(run, start.schedule, backend);
  const own: Handler = isolate
    ? isolatedHandler(isolate, run.data.input)
    : (parsed, context) => job.run(parsed, context);
  const handler = batch ? batch.handlerFor(held, backend, own) : own;

  const now = store.clock.now();
  parts.lifecycle.markBusy();
  events.emit(attemptEvent('started', run, now, { lateness: now - run.data.dueAt }));
  const startedAt = performance.now();
  // Cleared after the `slow` event, so that the event is emitted only once.
  let slowAfter = expectedDuration;
  const emitSlow = () => {
    if (slowAfter === undefined) return;
    events.emit(attemptEvent('slow', run, store.clock.now(), { expectedDuration: slowAfter }));
    slowAfter = undefined;
  };
  const cancelSlowTimer = slowAfter === undefined ? undefined : setLongTimeout(slowAfter, emitSlow);
  const cancelTimeout =
    timeout === undefined ? undefined : setLongTimeout(timeout, () => held.stop(timedOut(timeout)));

  const span = traceAttempt(run, store.address);
  const call = () => invoke(middleware, handler, input, ctx);
  let handling: Promise<unknown> | undefined;
  const end = await new Promise<HandlerResult | Abort>((resolve) => {
    if (held.abort) return resolve(held.abort);
    held.onAbort = () => resolve(held.abort as Abort);
    handling = (span ? span.around(call) : call()).then(resolve);
  });
  cancelSlowTimer?.();
  cancelTimeout?.();
  const grace = 'kind' in end ? gracePeriodFor(end, isolate !== undefined) : undefined;
  const isAbandoned = handling && grace !== undefined && !(await within(grace, handling));
  const duration = Math.round(performance.now() - startedAt);
  // A handler that blocks the event loop keeps the timer from firing.
  if (slowAfter !== undefined && duration > slowAfter) emitSlow();
  if (backend.storedLog) await backend.storedLog.flush();
  const outcome = decideOutcome(policy, run.attemptsMade + 1, end, Math.random);
  span?.end(outcome);
  const hold = 'thrown' in end ? requestedHold(end.thrown) : undefined;
  return { outcome, duration, hold, abandoned: isAbandoned ? handling : undefined };
}

/** How many milliseconds an aborted handler has to end before it is abandoned. */
function gracePeriodFor({ kind }: Abort, isolated: boolean): number {
  if (isolated) return KILL_AFTER_MS + 1000;
  return kind === 'shutdown' ? 1000 : 100;
}

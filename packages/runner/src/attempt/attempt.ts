import type { Handler } from '@duly/job';
import { alarm } from '@duly/producer';
import { attemptEvent } from '../announce.ts';
import type { Start } from '../books/books.ts';
import { within } from '../bounded.ts';
import type { HeldRun } from '../held-run.ts';
import { isolatedHandler, KILL_AFTER_MS } from '../isolate/parent.ts';
import type { LoadedJob } from '../jobs.ts';
import type { Runtime } from '../runtime.ts';
import { Context } from './context.ts';
import { invoke } from './invoke.ts';
import { type Abort, type Judgement, judge, type Settled, timedOut } from './judge.ts';
import { LiveSurroundings } from './surroundings.ts';
import { traceAttempt } from './trace.ts';

export interface Attempted {
  judgement: Judgement;
  duration: number;
  /** The handler has ignored its signal, and goes on until this resolves. */
  lingering?: Promise<unknown>;
}

/** Calls the handler, and waits until it ends or has had a moment to heed its signal. */
export async function attempt(
  runtime: Runtime,
  held: HeldRun,
  { job, policy, middleware }: LoadedJob,
  input: unknown,
  start: Start,
): Promise<Attempted> {
  const { events, store } = runtime.core;
  const { run } = held;
  const { timeout, expectedDuration, isolate } = policy;
  const around = new LiveSurroundings(runtime, held);
  const ctx = new Context(run, start.schedule, around);
  const handler: Handler = isolate
    ? isolatedHandler(isolate, run.data.input, runtime.settings.jobs)
    : (parsed, context) => job.run(parsed, context);

  const now = store.clock.now();
  runtime.lifecycle.noteStart();
  events.emit(attemptEvent('started', run, now, { lateness: now - run.data.dueAt }));
  const startedAt = performance.now();
  let slow = expectedDuration;
  const noteSlow = () => {
    if (slow === undefined) return;
    events.emit(attemptEvent('slow', run, store.clock.now(), { expectedDuration: slow }));
    slow = undefined;
  };
  const callOffSlow = slow === undefined ? undefined : alarm(slow, noteSlow);
  const callOffTimeout =
    timeout === undefined ? undefined : alarm(timeout, () => held.stop(timedOut(timeout)));

  const span = traceAttempt(run);
  const call = () => invoke(middleware, handler, input, ctx);
  let handling: Promise<unknown> | undefined;
  const end = await new Promise<Settled | Abort>((resolve) => {
    if (held.abort) return resolve(held.abort);
    held.onAbort = () => resolve(held.abort as Abort);
    handling = (span ? span.around(call) : call()).then(resolve);
  });
  callOffSlow?.();
  callOffTimeout?.();
  const grace = 'kind' in end ? graceFor(end, isolate !== undefined) : undefined;
  const lingers = handling && grace !== undefined && !(await within(grace, handling));
  const duration = Math.round(performance.now() - startedAt);
  // A handler that blocks the event loop keeps the alarm from ringing.
  if (slow !== undefined && duration > slow) noteSlow();
  if (around.storedLog) await around.storedLog.flush();
  const judgement = judge(policy, run.attemptsMade + 1, end, Math.random);
  span?.end(judgement);
  return { judgement, duration, lingering: lingers ? handling : undefined };
}

/** How long a handler has to heed its signal before its attempt is filed without it. */
function graceFor({ kind }: Abort, isolated: boolean): number {
  if (isolated) return KILL_AFTER_MS + 1000;
  return kind === 'shutdown' ? 1000 : 100;
}

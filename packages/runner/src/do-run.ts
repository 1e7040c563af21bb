import { DulyError, messageOf } from '@duly/errors';
import { parseInput } from '@duly/job';
import { isReported } from '@duly/producer';
import type { Delivery, Fetched, Need } from '@duly/store';
import { type Attempted, attempt } from './attempt/attempt.ts';
import { failForGood } from './attempt/judge.ts';
import type { Books, Exit, Start } from './books/books.ts';
import { OneOffBooks } from './books/one-off.ts';
import { ScheduleBooks } from './books/scheduled.ts';
import { finish } from './finish.ts';
import type { HeldRun } from './held-run.ts';
import type { LoadedJob } from './jobs.ts';
import { leave } from './leave.ts';
import { needsOf } from './needs.ts';
import { Passage } from './passage.ts';
import type { Runtime } from './runtime.ts';

const MAX_RESTARTS = 3;

/**
 * One delivery, from its queue to its record. It never rejects. If filing the run asked the queue
 * for another, it gives the answer.
 */
export async function doRun(runtime: Runtime, delivery: Delivery): Promise<Fetched | undefined> {
  const held = runtime.locks.hold(delivery);
  const { job, runId, data } = held.run;
  const books =
    data.scheduleId === undefined
      ? new OneOffBooks(runtime, held)
      : new ScheduleBooks(runtime, held, data.scheduleId);
  const passage = new Passage(runtime, held);
  try {
    const lastStep = runtime.core.events.expected(runId);
    if (lastStep) await lastStep;
    const outcome = (await books.review()) ?? (await tryToRun(runtime, held, books, passage));
    if (!('kind' in outcome)) return await finish(runtime, held, books, passage, outcome);
    await passage.leave('unstarted');
    await leave(runtime, held, outcome);
  } catch (error) {
    await passage.leave().catch(() => {});
    const message = `The run was let go, and starts again once its lock lapses: ${messageOf(error)}`;
    if (!isReported(error)) runtime.core.logger.error({ err: error, job, runId }, message);
  } finally {
    books.close();
    runtime.locks.drop(held);
  }
  return undefined;
}

async function tryToRun(
  runtime: Runtime,
  held: HeldRun,
  books: Books,
  passage: Passage,
): Promise<Exit | Attempted> {
  const { settings, lifecycle, locks, persist } = runtime;
  const { run } = held;
  const loaded = settings.jobs.get(run.job);
  if (!loaded) return { kind: (await books.isVoid()) ? 'discard' : 'bounce' };
  if (lifecycle.state !== 'running') return { kind: 'giveBack' };

  let input = run.data.input;
  let needs: Need[] = [];
  let fault: unknown;
  try {
    if (loaded.job.input) input = await parseInput(loaded.job, input);
    needs = needsOf(loaded, run, input, runtime.limits);
  } catch (error) {
    fault = error ?? new Error("The job's schema threw nothing.");
  }
  if (books.needs.length + needs.length > 0) {
    const wait = await passage.enter([...books.needs, ...needs], books.deadline);
    if (wait) return wait;
  }
  if (loaded.policy.kind === 'critical' && !fault && passage.refusal === undefined) {
    const wait = await passage.beAlone(books.deadline);
    if (wait) return wait;
  }

  if (locks.inDoubt(held)) await persist(() => locks.renew(run.queue, [held]));
  if (held.lost) return { kind: 'lost' };
  if (lifecycle.state !== 'running') return { kind: 'giveBack' };
  const start = await books.begin(passage.refusal);
  if (start.kind !== 'start') return start;
  if (run.stalls > 0) fault ??= await cutShort(runtime, held, loaded, start);
  if (fault) return { judgement: failForGood(fault), duration: 0 };
  return attempt(runtime, held, loaded, input, start);
}

/** The error of a run that has lost its worker too often to start again. */
async function cutShort(runtime: Runtime, held: HeldRun, { policy }: LoadedJob, start: Start) {
  const { stalls, data } = held.run;
  const deaths = stalls - (data.stalls ?? 0);
  const once = policy.atMostOnce && deaths > 0 && !start.fresh;
  if (!once && deaths <= MAX_RESTARTS) return undefined;
  await runtime.persist(() => held.delivery.amend({ stalls }));
  return new DulyError(
    'RUN_INTERRUPTED',
    once
      ? 'Its worker died or froze, and atMostOnce allows no second start. See whether its work was done.'
      : `Its worker died or froze ${deaths} times during this run. If the job itself crashes its worker, give it the isolate option.`,
  );
}

import { Loop } from '@duly/runtime';
import type { Mutation, QueuedRun, Snapshot } from '@duly/scheduling';
import { dueChecks, LOOKAHEAD_MS, reconcile } from '@duly/scheduling';
import { TICKER_POLL_MS } from '@duly/store';
import type { Engine } from './engine.ts';
import { findStrandedRuns } from './routing/stranded-runs.ts';

const BATCH_SIZE = 250;
/**
 * Open runs are looked up in BullMQ for at most this many schedules of a batch. More are due only
 * when workers are behind, which lookups would make worse, so the rest wait for their next check.
 */
const MAX_LOOKUPS = 25;

export interface Ticker {
  stop(): Promise<void>;
}

/**
 * Starts the loop that turns slots into runs. Each tick claims the schedules that need attention,
 * and updates each through the repository. That update reconciles the open runs with BullMQ. If a
 * slot is due within `LOOKAHEAD_MS`, it also creates a pending run (see `updatePendingRuns`) and
 * adds it to BullMQ as a delayed job. A worker takes the job from there (see `processRun`), and its
 * `ScheduleRecorder` commits the run's start and outcome, which `schedules.history` then returns.
 *
 * Any number of tickers may run, because a commit applies only to the state that was read.
 */
export async function startTicker(engine: Engine): Promise<Ticker> {
  const { store, repository, logger } = engine;
  let loop: Loop | undefined;
  const unsubscribe = await store.signals.subscribe('signals', (signal) => {
    if (signal.kind === 'wake') loop?.wake(signal.at - store.clock.now());
  });
  // With a horizon, any update in this process creates the pending runs of slots up to that time.
  repository.context.horizon = (now) => now + LOOKAHEAD_MS;
  loop = new Loop('The ticker', logger, () => tick(engine));
  return {
    stop() {
      unsubscribe();
      repository.context.horizon = undefined;
      return loop.stop();
    },
  };
}

/** Creates runs for the slots that are due now, and for no later slot. */
export async function tickOnce(engine: Engine): Promise<void> {
  const until = (await engine.store.freshClock()).now();
  engine.repository.context.horizon = () => until;
  const seen = new Set<string>();
  for (;;) {
    const { snapshots } = await claimDueSchedules(engine);
    const seenBefore = seen.size;
    for (const { id } of snapshots) seen.add(id);
    await processDueSchedules(engine, snapshots);
    if (seen.size === seenBefore) return;
  }
}

/** Returns the time until the next tick, in milliseconds. */
async function tick(engine: Engine): Promise<number> {
  const { snapshots, nextAt = Infinity } = await claimDueSchedules(engine);
  await processDueSchedules(engine, snapshots);
  const untilNext = nextAt - engine.store.clock.now();
  return Math.min(Math.max(untilNext, snapshots.length > 0 ? 0 : 1), TICKER_POLL_MS);
}

/** Leases a batch of due schedules, so that other tickers leave them alone meanwhile. */
function claimDueSchedules({ store, rules }: Engine) {
  return store.schedules.claim(BATCH_SIZE, Object.keys(rules ?? {}));
}

/** A schedule that fails delays no other. Its lease expires, and it is then claimed again. */
async function processDueSchedules(engine: Engine, snapshots: Snapshot[]): Promise<void> {
  let lookups = 0;
  const movable: QueuedRun[] = [];
  const results = await Promise.allSettled(
    snapshots.map((known) =>
      engine.repository.update({
        id: known.id,
        known,
        prepare(snapshot) {
          const { runs, workers } = dueChecks(snapshot.state, snapshot.now);
          if ((runs.length === 0 && !workers) || lookups++ >= MAX_LOOKUPS)
            return reconcileWithoutLookups;
          return reconcileWithLookups(engine, snapshot, { runs, workers }, movable);
        },
      }),
    ),
  );
  await Promise.all(movable.map((run) => engine.rerouter.reroute(run)));
  await engine.repository.idle();
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/** Even with nothing looked up, the update is what creates the runs of slots that are due. */
const reconcileWithoutLookups: Mutation<void> = (working) =>
  reconcile(working, { runs: new Map(), liveWorkers: undefined });

/**
 * Looks up the schedule's open runs in BullMQ, and returns the mutation that reconciles its state
 * with them. Runs that should follow their job to another queue are added to `movable`.
 */
async function reconcileWithLookups(
  engine: Engine,
  { definition }: Snapshot,
  { runs, workers }: ReturnType<typeof dueChecks>,
  movable: QueuedRun[],
): Promise<Mutation<void>> {
  const { store } = engine;
  const found = await Promise.all(
    runs.map(async (run) => [run.runId, await store.runs.get(run)] as const),
  );
  const live = workers ? await store.workers.list() : undefined;
  const liveWorkers = live && new Set(live.map(({ id }) => id));
  const existing = found.flatMap(([, run]) => run ?? []);
  const stranded = await findStrandedRuns(engine, definition, existing);
  movable.push(...stranded.filter(({ kind }) => kind === 'movable').map(({ run }) => run));
  return (working) => reconcile(working, { runs: new Map(found), liveWorkers, stranded });
}

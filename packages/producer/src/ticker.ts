import { type RunAddress, type Snapshot, TICKER_POLL_MS } from '@duly/store';
import type { Core } from './core.ts';
import { LOOKAHEAD_MS } from './decide/standing.ts';
import { sweep, toCheck } from './decide/sweep.ts';
import type { Step } from './decide/transition.ts';
import { Loop } from './loop.ts';

const BATCH = 250;
/**
 * Of one batch, only so many schedules have their open runs looked up. More are due only behind a
 * backlog, which the look-ups would make worse. The others' turn comes at their next check.
 */
const MAX_LOOKS = 25;

export interface Ticker {
  stop(): Promise<void>;
}

/** Turns slots into runs. Any number may run: a commit applies only to the state that it read. */
export async function startTicker(core: Core): Promise<Ticker> {
  const { store, ledger, logger } = core;
  let loop: Loop | undefined;
  const unsubscribe = await store.signals.subscribe('signals', (signal) => {
    if (signal.kind === 'wake') loop?.wake(signal.at - store.clock.now());
  });
  ledger.setting.horizon = (now) => now + LOOKAHEAD_MS;
  loop = new Loop('The ticker', logger, () => tick(core));
  return {
    stop() {
      unsubscribe();
      ledger.setting.horizon = undefined;
      return loop.stop();
    },
  };
}

/** Gives a run to each slot that is due now, and to none that comes later. */
export async function tickOnce(core: Core): Promise<void> {
  const until = (await core.store.freshClock()).now();
  core.ledger.setting.horizon = () => until;
  const seen = new Set<string>();
  for (;;) {
    const { snapshots } = await core.store.schedules.claim(BATCH, Object.keys(core.rules ?? {}));
    const size = seen.size;
    for (const { id } of snapshots) seen.add(id);
    await seeTo(core, snapshots);
    if (seen.size === size) return;
  }
}

/** Gives the time until the next tick. */
async function tick(core: Core): Promise<number> {
  const { schedules, clock } = core.store;
  const { snapshots, nextAt = Infinity } = await schedules.claim(
    BATCH,
    Object.keys(core.rules ?? {}),
  );
  await seeTo(core, snapshots);
  return Math.min(Math.max(nextAt - clock.now(), snapshots.length > 0 ? 0 : 1), TICKER_POLL_MS);
}

/** One schedule's failure holds up no other. Its lease runs out, and it is claimed again. */
async function seeTo(core: Core, snapshots: Snapshot[]): Promise<void> {
  let looks = 0;
  const results = await Promise.allSettled(
    snapshots.map((known) =>
      core.ledger.change({
        id: known.id,
        known,
        prepare(snapshot) {
          const { runs, workers } = toCheck(snapshot.state, snapshot.now);
          if ((runs.length === 0 && !workers) || looks++ >= MAX_LOOKS) return sweepBlind;
          return look(core, runs, workers);
        },
      }),
    ),
  );
  await core.ledger.idle();
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

const sweepBlind: Step<void> = (draft) => sweep(draft, { runs: new Map(), liveWorkers: undefined });

async function look({ store }: Core, runs: RunAddress[], workers: boolean): Promise<Step<void>> {
  const found = await Promise.all(
    runs.map(async (run) => [run.runId, await store.runs.get(run)] as const),
  );
  const live = workers ? await store.workers.list() : undefined;
  const liveWorkers = live && new Set(live.map(({ id }) => id));
  return (draft) => sweep(draft, { runs: new Map(found), liveWorkers });
}

import { type Snapshot, TICKER_POLL_MS } from '@duly/store';
import type { Core } from './core.ts';
import { LOOKAHEAD_MS } from './decide/standing.ts';
import { type Findings, sweep, toCheck } from './decide/sweep.ts';
import { Loop } from './loop.ts';

const BATCH = 250;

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
  const results = await Promise.allSettled(
    snapshots.map((known) =>
      core.ledger.change({
        id: known.id,
        known,
        prepare: async (snapshot) => {
          const findings = await look(core, snapshot);
          return (draft) => sweep(draft, findings);
        },
      }),
    ),
  );
  await core.ledger.idle();
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

async function look({ store }: Core, { state, now }: Snapshot): Promise<Findings> {
  const { runs, workers } = toCheck(state, now);
  if (runs.length === 0 && !workers) return { runs: new Map(), liveWorkers: undefined };
  const found = await Promise.all(
    runs.map(async (run) => [run.runId, await store.runs.get(run)] as const),
  );
  const live = workers ? await store.workers.list() : undefined;
  return { runs: new Map(found), liveWorkers: live && new Set(live.map(({ id }) => id)) };
}

// A handler that ignores its signal goes on after its attempt has ended. The run's next start waits
// for it, on whichever worker, but for one lock duration at most.
import type { StoredRun } from '@duly/scheduling';
import type { Delivery } from '@duly/store';
import type { WorkerParts } from '../worker-parts.ts';
import type { Disposition } from './run-recorder.ts';

const REASON = 'It waits for the handler of its last attempt, which ignores its signal.';

/** Call this before the run is acknowledged. `ending` resolves when the handler ends. */
export async function holdBackNextStart(
  { engine, settings, retryUntilConnected }: WorkerParts,
  { run, token }: Delivery,
  ending: Promise<unknown>,
): Promise<void> {
  const { runs, clock } = engine.store;
  const deadline = clock.latest() + settings.lockMs;
  if (!(await retryUntilConnected(() => runs.markAbandoned(run, token, deadline)))) return;
  // If this fails, the run waits until the deadline.
  ending.then(() => runs.unmarkAbandoned(run, deadline, REASON)).catch(() => {});
}

export function waitForAbandonedHandler(
  parts: WorkerParts,
  run: StoredRun,
): Disposition | undefined {
  if (run.abandonedUntil === undefined) return undefined;
  const ms = run.abandonedUntil - parts.engine.store.clock.now();
  return ms > 0 ? { kind: 'suspend', ms, reason: REASON } : undefined;
}

import type { Core } from '@duly/producer';
import { formatDuration } from '@duly/schedule';
import { type Alert, alertOf } from './alert.ts';

export const SEND_TIMEOUT_MS = 10_000;
/** A batch starts no call after one timeout, and so ends within two. */
const LEASE_MS = 3 * SEND_TIMEOUT_MS;
const MAX_WAIT_MS = 60_000;

/** Somewhere that alerts go. Processes whose destinations have one name share the sending. */
export interface Destination {
  name: string;
  /** What the log calls it. */
  label: string;
  batch: number;
  /** An alert that has failed this often is given up, so that it holds up no other. */
  maxTries: number;
  /** It never rejects. `dropped` alerts before these are gone. */
  send(alerts: Alert[], dropped: number): Promise<Sent>;
}

export interface Sent {
  /** How many alerts got there, from the first. */
  count: number;
  /** Why the next did not. */
  failure?: string;
  /** The least time until the next call. */
  wait?: number;
}

/** Sends a destination the oldest alerts that it lacks. Gives the time until more could go. */
export async function deliver(
  { store, logger }: Core,
  destination: Destination,
  boardUrl: string | undefined,
): Promise<number> {
  const { name, label, batch, maxTries } = destination;
  const unsent = await store.alerts.takeUnsent(name, batch, LEASE_MS);
  if (!unsent) return Infinity;
  const { dropped } = unsent;
  const alerts = unsent.alerts.map((stored) => alertOf(stored, store.prefix, boardUrl));
  const sent: Sent = alerts.length > 0 ? await destination.send(alerts, dropped) : { count: 0 };
  let { count: done, wait = 0 } = sent;
  let failures = sent.failure === undefined ? 0 : 1 + (done > 0 ? 0 : unsent.failures);
  if (failures >= maxTries) {
    const lost = alerts[done++]?.message;
    logger.error(
      { lost },
      `${label} failed ${failures} times, so it skips an alert: ${sent.failure}`,
    );
    failures = 0;
  } else if (failures > 0) {
    wait = Math.max(wait, Math.min(500 * 2 ** failures, MAX_WAIT_MS));
    const next = `It is tried again in ${formatDuration(wait)}`;
    logger.error({ unsent: alerts.length - done }, `${label} failed. ${next}: ${sent.failure}`);
  }
  if (dropped > 0 && done > 0) {
    logger.error({ dropped }, `${label} fell so far behind that it lost ${dropped} alerts.`);
  }
  await unsent.settle({ done, failures, wait });
  return wait;
}

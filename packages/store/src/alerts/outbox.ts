import { randomUUID } from 'node:crypto';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { decode } from '../schedules/snapshot.ts';
import { StoredAlert } from './schemas.ts';

// `alerts:outbox` holds the newest alerts by serial number, and each destination has a cursor.
// Every destination therefore gets every alert, from any process that is configured to send to it.

type Lease = { destination: string; token: string };

const take = new Script<
  Lease & { limit: number; leaseMs: number },
  [sent: string, failures: string | null, entries: string[]] | []
>('alerts/take-unsent');
const acknowledge = new Script<Lease & { sent: number; failures: number; waitMs: number }>(
  'alerts/acknowledge',
);

export interface DeliveryResult {
  /** How many of the alerts, counted from the first, need not be sent again. */
  done: number;
  /** The number of consecutive failed attempts. */
  failures: number;
  /** Milliseconds until any process may send to the destination again. */
  wait: number;
}

/** Returns a destination's oldest unsent alerts. No other process gets them for `leaseMs`. */
export async function takeUnsent(
  connection: Connection,
  destination: string,
  limit: number,
  leaseMs: number,
) {
  const lease = { destination, token: randomUUID() };
  const [, [sent, failures, entries]] = await connection.runScript(take, {
    ...lease,
    limit,
    leaseMs,
  });
  if (!entries) return undefined;
  const serialOf = (entry = '') => Number.parseInt(entry, 10);
  const alerts = entries.flatMap((entry) => {
    const { value } = decode(StoredAlert, entry.slice(entry.indexOf('{')), 'alert');
    return value ? [{ ...value, serial: serialOf(entry) }] : [];
  });
  return {
    alerts,
    /** How many alerts were trimmed from the outbox before they were sent to this destination. */
    dropped: serialOf(entries[0]) - Number(sent) - 1,
    failures: Number(failures),
    async acknowledge({ done, failures, wait }: DeliveryResult): Promise<void> {
      const all = done === alerts.length;
      const last = all ? serialOf(entries.at(-1)) : (alerts[done - 1]?.serial ?? Number(sent));
      await connection.runScript(acknowledge, { ...lease, sent: last, failures, waitMs: wait });
    },
  };
}

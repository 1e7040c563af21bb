import { chunks } from '@duly/runtime';
import type { Snapshot } from '@duly/scheduling';
import { FORMAT, refuseNewerFormat } from '../format.ts';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { decodeSnapshot, type Raw } from './snapshot.ts';

const script = new Script<
  { supportedFormat: number; limit: number; wakeKeys: string[] },
  [format: string | null, nextAt: number | null, claimed: Raw[]]
>('schedules/claim-due');

export interface Claim {
  snapshots: Snapshot[];
  /** When the next schedule needs a ticker. */
  nextAt: number | undefined;
}

/** Schedules with a custom rule wait in a set of their own, for a ticker that has the rule. */
export function wakeKey(rule: string | undefined): string {
  return rule === undefined ? 'wake' : `wake:${rule}`;
}

/** Leases the schedules that are due for a ticker, the longest overdue first. */
export async function claimDue(
  connection: Connection,
  limit: number,
  rules: readonly string[],
): Promise<Claim> {
  const args = { supportedFormat: FORMAT, limit, wakeKeys: [undefined, ...rules].map(wakeKey) };
  const [now, [format, nextAt, claimed]] = await connection.runScript(script, args);
  refuseNewerFormat(format);
  const snapshots = Array.from(chunks(claimed, 3), ([id, definition, state]) =>
    decodeSnapshot(id as string, now, definition, state),
  );
  return { snapshots, nextAt: nextAt ?? undefined };
}

import { randomUUID } from 'node:crypto';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { decode } from '../schedules/snapshot.ts';
import { StoredAlert } from './shapes.ts';

// `alerts:outbox` holds the newest alerts by serial number, and each destination has its place in
// it. So every destination gets every alert, from whichever process has that destination.

export const MAX_UNSENT_ALERTS = 10_000;
export const REMEMBER_DESTINATION_MS = 7 * 86_400_000;

// ARGV: destination, token, limit, lease.
const take = defineScript<[sent: string, failures: string | null, entries: string[]] | []>(
  'alert-unsent',
  `
local key = base .. 'alerts:to:' .. ARGV[1]
local sent, failures, heldUntil = unpack(redis.call('HMGET', key, 'sent', 'failures', 'until'))
if not sent or (tonumber(heldUntil) or 0) > now then return {} end
if redis.call('PTTL', key) < ${REMEMBER_DESTINATION_MS - 3_600_000} then
  redis.call('PEXPIRE', key, ${REMEMBER_DESTINATION_MS})
end
local entries = redis.call('ZRANGEBYSCORE', base .. 'alerts:outbox', '(' .. sent, '+inf', 'LIMIT', 0, ARGV[3])
if #entries == 0 then return {} end
redis.call('HSET', key, 'holder', ARGV[2], 'until', now + ARGV[4])
return { sent, failures, entries }
`,
);

// ARGV: destination, token, the last serial that was sent, failures, wait.
const settle = defineScript<void>(
  'alert-sent',
  `
local key = base .. 'alerts:to:' .. ARGV[1]
if redis.call('HGET', key, 'holder') ~= ARGV[2] then return end
redis.call('HSET', key, 'holder', '', 'sent', ARGV[3], 'failures', ARGV[4], 'until', now + ARGV[5])
`,
);

export interface Settlement {
  /** How many of the alerts, from the first, are done with. */
  done: number;
  /** Tries in a row that have failed. */
  failures: number;
  /** How long no process is to send more. */
  wait: number;
}

/** The oldest alerts that a destination lacks. No other process gets them for `leaseMs`. */
export async function takeUnsent(
  connection: Connection,
  destination: string,
  limit: number,
  leaseMs: number,
) {
  const token = randomUUID();
  const [, [sent, failures, entries]] = await take(connection, [
    ...[destination, token],
    ...[limit, leaseMs],
  ]);
  if (!entries) return undefined;
  const serialOf = (entry = '') => Number.parseInt(entry, 10);
  const alerts = entries.flatMap((entry) => {
    const { value } = decode(StoredAlert, entry.slice(entry.indexOf('{')), 'alert');
    return value ? [{ ...value, serial: serialOf(entry) }] : [];
  });
  return {
    alerts,
    /** How many fell out of the outbox before this destination had them. */
    dropped: serialOf(entries[0]) - Number(sent) - 1,
    failures: Number(failures),
    async settle({ done, failures, wait }: Settlement): Promise<void> {
      const all = done === alerts.length;
      const last = all ? serialOf(entries.at(-1)) : (alerts[done - 1]?.serial ?? Number(sent));
      await settle(connection, [destination, token, last, failures, wait]);
    },
  };
}

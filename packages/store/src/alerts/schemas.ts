import type { Definition } from '@duly/scheduling';
import { z } from 'zod';

export const ALERT_KINDS = ['broken', 'failed', 'missed', 'late', 'slow', 'no-success'] as const;
const Kind = z.enum(ALERT_KINDS);
/** The kinds of trouble that raise an alert. */
export type AlertKind = (typeof ALERT_KINDS)[number];

const instant = z.number();

/** What is stored about a schedule between reviews. A healthy schedule has no alert state. */
export const AlertState = z.object({
  job: z.string(),
  tags: z.array(z.string()).optional(),
  firing: z.partialRecord(
    Kind,
    z.object({
      since: instant,
      /** The latest instant of trouble. Only what comes after it can count as recovery. */
      last: instant,
      mendedAt: instant.optional(),
    }),
  ),
  /** When a review first found that no worker could go on with its run. */
  strandedAt: instant.optional(),
});
export type AlertState = z.infer<typeof AlertState>;

export const StoredAlert = z.object({
  kind: Kind,
  status: z.enum(['firing', 'resolved']),
  scheduleId: z.string(),
  job: z.string(),
  tags: z.array(z.string()).optional(),
  runId: z.string().optional(),
  at: instant,
  since: instant,
  message: z.string(),
});
export type StoredAlert = z.infer<typeof StoredAlert>;

/** The consecutive failures that raise an alert. A schedule that pauses itself must alert first. */
export function failuresToAlert({ alert, pauseAfterFailures = Infinity }: Definition): number {
  return Math.min((alert || undefined)?.afterFailures ?? 1, pauseAfterFailures);
}

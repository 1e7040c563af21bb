import { defined } from '@duly/runtime';
import type { AlertKind, StoredAlert } from '@duly/store';

/** Reports that a schedule has a problem, or that the problem is over. */
export interface Alert {
  /** Stays the same if the alert is sent again, as happens after a crash during sending. */
  id: string;
  /** The kind of problem. A schedule has at most one firing alert of each kind. */
  kind: AlertKind;
  /** `resolved` follows a recovery, the schedule's removal, or turning its alerts off. */
  status: 'firing' | 'resolved';
  /** The prefix of the schedule's Redis keys. */
  prefix: string;
  /** The id of the schedule that has the problem. */
  scheduleId: string;
  /** The name of the schedule's job. */
  job: string;
  /** The schedule's tags, which you can use to route the alert. */
  tags: string[];
  /** The id of the run that failed, is stuck or is slow. */
  runId?: string;
  /** When the alert was raised. */
  at: Date;
  /** When the problem began. */
  since: Date;
  /** A one-line description. It may quote a run's error. */
  message: string;
  /** The URL of the schedule's page on the board, if `boardUrl` is set. */
  url?: string;
}

export function alertOf(
  { serial, ...stored }: StoredAlert & { serial: number },
  prefix: string,
  boardUrl: string | undefined,
): Alert {
  return defined({
    ...stored,
    id: `${stored.at}-${serial}`,
    prefix,
    tags: stored.tags ?? [],
    at: new Date(stored.at),
    since: new Date(stored.since),
    // The id goes in the query string, because some ids cannot be a path segment.
    url: boardUrl && `${boardUrl}/schedules/-?${new URLSearchParams({ id: stored.scheduleId })}`,
  });
}

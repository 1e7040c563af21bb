import { defined } from '@duly/producer';
import type { AlertKind, StoredAlert } from '@duly/store';

/** Trouble with one schedule has begun, or is over. */
export interface Alert {
  /** The same when this alert is sent again, as it is after a crash in the middle of sending. */
  id: string;
  /** What the trouble is. A schedule has at most one firing alert of each kind. */
  kind: AlertKind;
  /** `resolved` follows a recovery, and also when the schedule is removed or its alerts turned off. */
  status: 'firing' | 'resolved';
  /** The prefix that the schedule is under. */
  prefix: string;
  /** The schedule that has the trouble. */
  scheduleId: string;
  /** The name of the schedule's job. */
  job: string;
  /** The schedule's tags, for choosing whom to tell. */
  tags: string[];
  /** The run that failed, waits or runs long. */
  runId?: string;
  /** When the alert was made. */
  at: Date;
  /** When the trouble began. */
  since: Date;
  /** One line for people. It can quote a run's error. */
  message: string;
  /** The schedule's page, if `boardUrl` is set. */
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
    // The board takes any id in this form, even one that no path can hold.
    url: boardUrl && `${boardUrl}/schedules/-?${new URLSearchParams({ id: stored.scheduleId })}`,
  });
}

import { randomUUID } from 'node:crypto';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { nextMember } from '../schedules/indexes.ts';
import { decode } from '../schedules/snapshot.ts';
import { INCIDENTS, type Incident } from './review-triggers.ts';
import { AlertState, type StoredAlert } from './schemas.ts';

type Trigger = { member: string; score: string };
type EncodedReview = { id: string; version: string; state?: string; nextAt?: number };

const take = new Script<
  { token: string; limit: number; overdueBound: string; destinations: string[] },
  [member: string, score: string, state: string | null][]
>('alerts/take-reviews');
const commit = new Script<
  { token: string; triggers: Trigger[]; reviews: EncodedReview[]; alerts: string[] },
  number
>('alerts/commit-reviews');

/** A schedule that needs a review. */
export interface PendingReview {
  id: string;
  state: AlertState | undefined;
  /** When each kind of incident last happened, if it has since the previous review. */
  incidents: Partial<Record<Incident, number>>;
}

export interface ReviewResult {
  id: string;
  /** The version of the snapshot that was reviewed. */
  version: string;
  state: AlertState | undefined;
  /** When to review again, because the result could change with no commit. */
  nextAt: number | undefined;
  alerts: StoredAlert[];
}

export interface ReviewQuery {
  limit: number;
  /** Schedules whose next slot is older than this are reviewed too. */
  overdueBefore: number;
  /** Destinations to register. A new one gets every alert that is raised from now on. */
  destinations: string[];
}

/** Leases a batch of reviews to one process. If it dies, the triggers stay for the next process. */
export async function takeReviews(connection: Connection, query: ReviewQuery) {
  const token = randomUUID();
  const { limit, destinations } = query;
  const overdueBound = nextMember(Math.floor(query.overdueBefore), '');
  const [, due] = await connection.runScript(take, { token, limit, overdueBound, destinations });
  const pending = new Map<string, PendingReview>();
  for (const [member, score, stored] of due) {
    const id = member.slice(member.indexOf(':') + 1);
    const state = stored ? decode(AlertState, stored, 'alert').value : undefined;
    const one: PendingReview = pending.get(id) ?? { id, state, incidents: {} };
    const incident = INCIDENTS.find((name) => member.startsWith(`${name}:`));
    if (incident) one.incidents[incident] = Number(score);
    pending.set(id, one);
  }

  return {
    pending: [...pending.values()],
    more: due.length === limit,
    /** Stores the results. Returns false, and stores nothing, if the lease has expired. */
    async commit(results: ReviewResult[]): Promise<boolean> {
      const triggers = due.map(([member, score]) => ({ member, score }));
      const reviews = results.map(({ id, version, state, nextAt }) => ({
        id,
        version,
        state: state && JSON.stringify(state),
        nextAt,
      }));
      const alerts = results.flatMap(({ alerts }) => alerts.map((one) => JSON.stringify(one)));
      return (await connection.runScript(commit, { token, triggers, reviews, alerts }))[1] === 1;
    },
  };
}

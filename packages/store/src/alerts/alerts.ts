import type { Connection } from '../redis/connection.ts';
import { takeUnsent } from './outbox.ts';
import { type ReviewQuery, takeReviews } from './reviews.ts';

/** What alerts keep. No call of it grows with the number of schedules. */
export function storedAlerts(connection: Connection) {
  return {
    takeReviews: (query: ReviewQuery) => takeReviews(connection, query),
    takeUnsent: (destination: string, limit: number, leaseMs: number) =>
      takeUnsent(connection, destination, limit, leaseMs),
  };
}

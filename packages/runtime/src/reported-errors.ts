import { DulyError } from '@duly/errors';

const logged = new WeakSet<object>();

/** Marks an error as logged, so that code which catches it does not log it again. */
export function markReported(error: object): void {
  logged.add(error);
}

/**
 * Whether an error needs no further logging: it is marked as logged, Redis is unreachable (which the
 * connection logs itself), or the connection was closed on purpose.
 */
export function isReported(error: unknown): boolean {
  if (logged.has(error as object)) return true;
  return error instanceof DulyError && ['REDIS_UNREACHABLE', 'CLOSED'].includes(error.code);
}

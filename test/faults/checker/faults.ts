import type { Start } from './journal.ts';

export interface Fault {
  kind: string;
  /** The affected process. Without a pid, the fault was in Redis and affected every process. */
  pid?: number;
  from: number;
  to: number;
  /**
   * True if the fault can cost a worker its locks, which excuses a second start. A cut connection
   * or a deploy must not cost any.
   */
  severe: boolean;
  /** The processes that an outage of Redis must not affect, because of their `outageGrace`. */
  spared?: number[];
}

/** The longest that a busy machine takes to call a handler, or to store its outcome. */
export const SLACK_MS = 1500;

/** Finds the first fault that affected the worker while it was executing this start. */
export function faultDuring(start: Start, faults: Fault[]): Fault | undefined {
  return faults.find((fault) => overlaps(fault, start) && !fault.spared?.includes(start.pid));
}

function overlaps({ pid, from, to }: Fault, start: Start): boolean {
  return (
    (pid === undefined || pid === start.pid) &&
    from <= (start.end ?? Infinity) + SLACK_MS &&
    to + SLACK_MS >= start.start
  );
}

/** True if no fault can have come between a run's admission and this start. */
export function isPrompt(start: Start, faults: Fault[]): boolean {
  return !faults.some((fault) => overlaps(fault, start));
}

/** When a start stops counting against a limit: at its end, or when a severe fault began. */
export function heldUntil(start: Start, severe: Fault[]): number {
  return Math.min(start.end ?? Infinity, faultDuring(start, severe)?.from ?? Infinity);
}

import type { Start } from './journal.ts';

export interface Fault {
  kind: string;
  /** The process that it hit. Without one, it hit Redis and so everyone. */
  pid?: number;
  from: number;
  to: number;
  /** It can cost a worker its locks. A cut connection or a deploy may not, and excuses nothing. */
  grave: boolean;
}

/** A handler is called, and its end is stored, within this long on a busy machine. */
const SLACK_MS = 1500;

/** The first fault that was on while the worker held this start. */
export function faultDuring(start: Start, faults: Fault[]): Fault | undefined {
  return faults.find(
    ({ pid = start.pid, from, to }) =>
      pid === start.pid &&
      from <= (start.end ?? Infinity) + SLACK_MS &&
      to + SLACK_MS >= start.start,
  );
}

/** Until when the start can be held to a limit: its end, or the grave fault that took its lock. */
export function heldUntil(start: Start, grave: Fault[]): number {
  return Math.min(start.end ?? Infinity, faultDuring(start, grave)?.from ?? Infinity);
}

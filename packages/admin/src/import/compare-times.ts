import { DulyError } from '@duly/errors';
import { createTimeline, type Timing } from '@duly/recurrence';

/** Returns the first time in a series that is later than `after`. */
type NextTime = (after: number) => number | undefined;

/** The first point at which BullMQ and Duly disagree. An undefined time means the series ended. */
export interface Difference {
  bullmq: number | undefined;
  duly: number | undefined;
}

interface Span {
  after: number;
  until?: number;
  count?: number;
}

/** Compares BullMQ's series of times with Duly's, up to the span's `count` or `until`. */
export function firstDifference(
  source: NextTime,
  timing: Timing,
  { after, until = Infinity, count = Infinity }: Span,
): Difference | undefined {
  const timeline = createTimeline(timing, { anchor: after });
  for (let at = after, seen = 0; seen < count; seen++) {
    const [bullmq, duly] = [source(at), timeline.next(at)];
    const earlier = Math.min(bullmq ?? Infinity, duly ?? Infinity);
    if (earlier === Infinity || earlier > until) break;
    if (bullmq !== duly) return { bullmq, duly };
    at = earlier;
  }
  return undefined;
}

/** Whether both series match over the span. It is also false if Duly rejects the timing. */
export function hasSameTimes(source: NextTime, timing: Timing, span: Span): boolean {
  try {
    return firstDifference(source, timing, span) === undefined;
  } catch (error) {
    if (error instanceof DulyError) return false;
    throw error;
  }
}

export function describeDifference({ bullmq, duly }: Difference): string {
  const text = (time?: number) => (time === undefined ? 'never' : `at ${isoTime(time)}`);
  return `BullMQ would next run it ${text(bullmq)}, and Duly ${text(duly)}`;
}

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}

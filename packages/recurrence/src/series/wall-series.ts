import { DAY } from '../time/civil.ts';
import type { Span, Zone } from '../time/zone.ts';
import { EMPTY, type Segment, type Series } from './series.ts';
import { countWalls, firstWall, lastWall, type WallPattern } from './wall-pattern.ts';

/** What happens to the wall times that a clock change skips or repeats. */
export interface DstPolicy {
  /** Whether a skipped wall time has a slot at the instant when the clock jumps forward. */
  runsAtJump(wall: number): boolean;
  /** Whether a repeated wall time has a slot at its second occurrence too. */
  runsTwice: boolean;
}

/** The policy for rules that are not time-of-day rules: they are due whenever the clock matches. */
export const FOLLOW_CLOCK: DstPolicy = { runsAtJump: () => false, runsTwice: true };

/**
 * The instants at which a zone's clock matches a pattern. Each span of constant UTC offset is
 * searched separately, so near a clock change the result does not depend on where the search began.
 */
export class WallSeries implements Series {
  readonly #pattern: WallPattern;
  readonly #zone: Zone;
  readonly #policy: DstPolicy;

  constructor(pattern: WallPattern, zone: Zone, policy: DstPolicy) {
    this.#pattern = pattern;
    this.#zone = zone;
    this.#policy = policy;
  }

  first(from: number, to: number): number | undefined {
    for (let at = from; at <= to; ) {
      const span = this.#zone.spanAt(at);
      if (at === span.changedAt && this.#hasSlotAtJump(span)) return at;
      const { offset } = span;
      const low = Math.max(at, this.#matchStart(span));
      const high = Math.min(to, span.end - 1);
      const wall = firstWall(this.#pattern, low + offset, high + offset, offset);
      if (wall !== undefined) return wall - offset;
      if (span.end > to) break;
      // Skip to a day before the next matching day. That is safe, as offsets are less than a day.
      const { days } = this.#pattern;
      const day = days.first(Math.floor(span.end / DAY) - 1, Math.floor(to / DAY) + 1);
      at = Math.max(span.end, (day - 1) * DAY);
    }
    return undefined;
  }

  last(from: number, to: number): number | undefined {
    for (let at = to; at >= from; ) {
      const span = this.#zone.spanAt(at);
      const { offset, start } = span;
      const low = Math.max(from, this.#matchStart(span));
      const wall = lastWall(this.#pattern, low + offset, at + offset, offset);
      if (wall !== undefined) return wall - offset;
      if (start < from) break;
      if (this.#hasSlotAtJump(span)) return start;
      const day = this.#pattern.days.last(Math.floor(start / DAY) + 1, Math.floor(from / DAY) - 1);
      at = Math.min(start - 1, (day + 2) * DAY);
    }
    return undefined;
  }

  count(from: number, to: number): number {
    let count = 0;
    for (let at = from; at <= to; ) {
      const span = this.#zone.spanAt(at);
      if (at === span.changedAt && this.#hasSlotAtJump(span)) {
        count++;
        at++;
      }
      const { offset } = span;
      const low = Math.max(at, this.#matchStart(span));
      count += countWalls(this.#pattern, low + offset, Math.min(to, span.end - 1) + offset, offset);
      at = span.end;
    }
    return count;
  }

  segmentAt(from: number): Segment {
    const span = this.#zone.spanAt(from);
    if (from === span.changedAt && this.#hasSlotAtJump(span)) return { key: 'jump', to: from };
    const matchStart = this.#matchStart(span);
    if (from < matchStart) return { key: EMPTY, to: matchStart - 1 };
    const wall = from + span.offset;
    const day = Math.floor(wall / DAY);
    const to = Math.min(span.end, (day + 1) * DAY - span.offset) - 1;
    if (this.#pattern.days.first(day, day) !== day) return { key: EMPTY, to };
    return { key: `${this.#pattern.timesOn(day, span.offset).key}@${wall - day * DAY}`, to };
  }

  /** Where matching starts in a span. Repeated times are left out unless they run twice. */
  #matchStart({ start, changedAt, jump }: Span): number {
    return jump < 0 && !this.#policy.runsTwice ? Math.max(start, changedAt - jump) : start;
  }

  /** Whether the span begins with a slot that replaces wall times which the clock skipped. */
  #hasSlotAtJump({ start, changedAt, jump, offset }: Span): boolean {
    if (jump <= 0 || start !== changedAt || this.#policy === FOLLOW_CLOCK) return false;
    const end = start + offset - 1;
    let wall = firstWall(this.#pattern, end + 1 - jump, end, offset);
    while (wall !== undefined && !this.#policy.runsAtJump(wall)) {
      wall = firstWall(this.#pattern, wall + 1, end, offset);
    }
    return wall !== undefined;
  }
}

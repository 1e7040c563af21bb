import { DAY } from '../time/civil.ts';
import type { Span, Zone } from '../time/zone.ts';
import { EMPTY, type Series, type Shape } from './series.ts';
import { countWalls, firstWall, lastWall, type WallPattern } from './wall-pattern.ts';

/** What becomes of the wall times that a clock change skips or repeats. */
export interface ClockPolicy {
  /** Whether a skipped wall time makes a slot at the jump. */
  makesUp(wall: number): boolean;
  /** Whether a repeated wall time makes a slot on the second pass too. */
  repeats: boolean;
}

export const FOLLOW_CLOCK: ClockPolicy = { makesUp: () => false, repeats: true };

/**
 * The instants at which a zone's clock shows a pattern. Each span of constant offset is mapped on
 * its own, so an answer cannot depend on where the search began.
 */
export class WallSeries implements Series {
  readonly #pattern: WallPattern;
  readonly #zone: Zone;
  readonly #policy: ClockPolicy;

  constructor(pattern: WallPattern, zone: Zone, policy: ClockPolicy) {
    this.#pattern = pattern;
    this.#zone = zone;
    this.#policy = policy;
  }

  first(from: number, to: number): number | undefined {
    for (let at = from; at <= to; ) {
      const span = this.#zone.spanAt(at);
      if (at === span.changedAt && this.#isMadeUp(span)) return at;
      const { offset } = span;
      const low = Math.max(at, this.#plainStart(span));
      const wall = firstWall(
        this.#pattern,
        low + offset,
        Math.min(to, span.end - 1) + offset,
        offset,
      );
      if (wall !== undefined) return wall - offset;
      if (span.end > to) break;
      // No offset reaches a day, so the spans that end over a day before the next match hold none.
      const day = this.#pattern.days.first(
        Math.floor(span.end / DAY) - 1,
        Math.floor(to / DAY) + 1,
      );
      at = Math.max(span.end, (day - 1) * DAY);
    }
    return undefined;
  }

  last(from: number, to: number): number | undefined {
    for (let at = to; at >= from; ) {
      const span = this.#zone.spanAt(at);
      const { offset, start } = span;
      const low = Math.max(from, this.#plainStart(span));
      const wall = lastWall(this.#pattern, low + offset, at + offset, offset);
      if (wall !== undefined) return wall - offset;
      if (start < from) break;
      if (this.#isMadeUp(span)) return start;
      const day = this.#pattern.days.last(Math.floor(start / DAY) + 1, Math.floor(from / DAY) - 1);
      at = Math.min(start - 1, (day + 2) * DAY);
    }
    return undefined;
  }

  count(from: number, to: number): number {
    let count = 0;
    for (let at = from; at <= to; ) {
      const span = this.#zone.spanAt(at);
      if (at === span.changedAt && this.#isMadeUp(span)) {
        count++;
        at++;
      }
      const { offset } = span;
      const low = Math.max(at, this.#plainStart(span));
      count += countWalls(this.#pattern, low + offset, Math.min(to, span.end - 1) + offset, offset);
      at = span.end;
    }
    return count;
  }

  shape(from: number): Shape {
    const span = this.#zone.spanAt(from);
    if (from === span.changedAt && this.#isMadeUp(span)) return { key: 'jump', to: from };
    const plainStart = this.#plainStart(span);
    if (from < plainStart) return { key: EMPTY, to: plainStart - 1 };
    const wall = from + span.offset;
    const day = Math.floor(wall / DAY);
    const to = Math.min(span.end, (day + 1) * DAY - span.offset) - 1;
    if (this.#pattern.days.first(day, day) !== day) return { key: EMPTY, to };
    return { key: `${this.#pattern.timesOn(day, span.offset).key}@${wall - day * DAY}`, to };
  }

  /** Where a span's wall times begin to count: after the second pass, unless that repeats. */
  #plainStart({ start, changedAt, jump }: Span): number {
    return jump < 0 && !this.#policy.repeats ? Math.max(start, changedAt - jump) : start;
  }

  /** Whether the span begins with a slot that stands for skipped wall times. */
  #isMadeUp({ start, changedAt, jump, offset }: Span): boolean {
    if (jump <= 0 || start !== changedAt || this.#policy === FOLLOW_CLOCK) return false;
    const end = start + offset - 1;
    let wall = firstWall(this.#pattern, end + 1 - jump, end, offset);
    while (wall !== undefined && !this.#policy.makesUp(wall)) {
      wall = firstWall(this.#pattern, wall + 1, end, offset);
    }
    return wall !== undefined;
  }
}

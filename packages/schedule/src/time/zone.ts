import { BoundedCache } from '../bounded-cache.ts';
import { DAY, SECOND, yearKind, yearOf, yearStart } from './civil.ts';

/** A stretch of time, from `start` to just before `end`, in which a zone's offset is constant. */
export interface Span {
  start: number;
  end: number;
  /** Wall time minus UTC. */
  offset: number;
  /** When the offset took effect, if that was at `start` or shortly before. */
  changedAt: number;
  /** How far the clock moved then: forward if positive. 0 if there was no change. */
  jump: number;
}

// No zone has changed its offset and changed it back within this time.
const PROBE = 4 * DAY;
// The zone database lists no single change after this year, only rules such as "last Sunday of
// March". So a later year has the changes of any other year with the same calendar.
const LAST_LISTED_YEAR = 2100;

/** A time zone's offsets. Asking `Intl` is slow, so each year's changes are found once. */
export class Zone {
  readonly name: string;
  readonly #format: Intl.DateTimeFormat | undefined;
  readonly #years = new Map<number, Span[]>();
  readonly #modelYears = new Map<number, number>();
  #recent: Span = { start: 0, end: 0, offset: 0, changedAt: 0, jump: 0 };

  constructor(name: string) {
    this.name = name;
    if (name === 'UTC') {
      this.#recent = { start: -Infinity, end: Infinity, offset: 0, changedAt: -Infinity, jump: 0 };
    } else {
      const options = { timeZone: name, timeZoneName: 'longOffset', year: 'numeric' } as const;
      this.#format = new Intl.DateTimeFormat('en-US', options);
    }
  }

  spanAt(instant: number): Span {
    if (instant >= this.#recent.start && instant < this.#recent.end) return this.#recent;
    const year = yearOf(Math.floor(instant / DAY));
    const model = this.#modelFor(year);
    const shift = (yearStart(year) - yearStart(model)) * DAY;
    const spans = this.#years.get(model) ?? this.#findSpans(model);
    const span = spans.find(({ end }) => instant - shift < end) as Span;
    const { start, end, changedAt, offset, jump } = span;
    this.#recent =
      shift === 0
        ? span
        : { start: start + shift, end: end + shift, offset, changedAt: changedAt + shift, jump };
    return this.#recent;
  }

  wallAt(instant: number): number {
    return instant + this.spanAt(instant).offset;
  }

  /** The first instant at which the clock shows `wall`, or at which it jumps past it. */
  instantAt(wall: number): number {
    let span = this.spanAt(wall - DAY);
    while (wall - span.offset >= span.end) span = this.spanAt(span.end);
    return Math.max(span.start, wall - span.offset);
  }

  #modelFor(year: number): number {
    if (year <= LAST_LISTED_YEAR) return year;
    const kind = yearKind(year);
    let model = this.#modelYears.get(kind);
    if (model === undefined) {
      for (model = LAST_LISTED_YEAR + 1; yearKind(model) !== kind; ) model++;
      this.#modelYears.set(kind, model);
    }
    return model;
  }

  #findSpans(year: number): Span[] {
    const start = yearStart(year) * DAY;
    const end = yearStart(year + 1) * DAY;
    let known = start - PROBE;
    let span: Span = { start, end, offset: this.#ask(known), changedAt: -Infinity, jump: 0 };
    const spans: Span[] = [];
    while (known < end - SECOND) {
      const probe = Math.min(known + PROBE, end - SECOND);
      if (this.#ask(probe) === span.offset) {
        known = probe;
        continue;
      }
      known = this.#findChange(known, probe, span.offset);
      if (known > start) spans.push({ ...span, end: known });
      const offset = this.#ask(known);
      const jump = offset - span.offset;
      span = { start: Math.max(known, start), end, offset, changedAt: known, jump };
    }
    spans.push(span);
    this.#years.set(year, spans);
    return spans;
  }

  #findChange(before: number, after: number, offset: number): number {
    let [low, high] = [before / SECOND, after / SECOND];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.#ask(middle * SECOND) === offset) low = middle;
      else high = middle;
    }
    return high * SECOND;
  }

  #ask(instant: number): number {
    const found = /GMT([+\-\u2212])(\d+):(\d+)(?::(\d+))?/.exec(
      this.#format?.format(instant) ?? '',
    );
    if (!found) return 0;
    const seconds = Number(found[2]) * 3600 + Number(found[3]) * 60 + Number(found[4] ?? 0);
    return (found[1] === '+' ? seconds : 0 - seconds) * SECOND;
  }
}

const zones = new BoundedCache<string, Zone>(1000);

/** `name` must come from `checkTimezone`. */
export function zoneNamed(name: string): Zone {
  return zones.get(name, () => new Zone(name));
}

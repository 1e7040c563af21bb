import { BoundedCache } from '../bounded-cache.ts';
import { DAY, SECOND, yearKind, yearOf, yearStart } from './civil.ts';

/** A stretch of time, from `start` to just before `end`, in which a zone's offset is constant. */
export interface Span {
  start: number;
  end: number;
  /** Wall time minus UTC. */
  offset: number;
  /** When the offset took effect. Spans also split at New Year, so this can be before `start`. */
  changedAt: number;
  /** How far the clock moved at `changedAt`: positive if forward, 0 if it did not change. */
  jump: number;
}

// The offset is sampled at this interval. No zone has ever changed and changed back within it.
const SAMPLE_INTERVAL = 4 * DAY;
// After this year, the zone database has only recurring rules such as "last Sunday of March". So a
// later year has the same clock changes as any other later year with the same calendar.
const LAST_LISTED_YEAR = 2100;

/** A time zone's UTC offsets. `Intl` is slow, so each year's clock changes are cached. */
export class Zone {
  readonly name: string;
  readonly #offsetAt: (instant: number) => number;
  readonly #years = new Map<number, Span[]>();
  readonly #modelYears = new Map<number, number>();
  #recent: Span = { start: 0, end: 0, offset: 0, changedAt: 0, jump: 0 };

  /** `offsetAt` defines a zone that is not in the IANA database. */
  constructor(name: string, offsetAt?: (instant: number) => number) {
    this.name = name;
    this.#offsetAt = offsetAt ?? (name === 'UTC' ? () => 0 : ianaOffsets(name));
    if (name === 'UTC') {
      this.#recent = { start: -Infinity, end: Infinity, offset: 0, changedAt: -Infinity, jump: 0 };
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

  /** The year whose clock changes apply to `year`. Far-off years of one kind share a model. */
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
    let known = start - SAMPLE_INTERVAL;
    let span: Span = { start, end, offset: this.#offsetAt(known), changedAt: -Infinity, jump: 0 };
    const spans: Span[] = [];
    while (known < end - SECOND) {
      const probe = Math.min(known + SAMPLE_INTERVAL, end - SECOND);
      if (this.#offsetAt(probe) === span.offset) {
        known = probe;
        continue;
      }
      known = this.#findChange(known, probe, span.offset);
      if (known > start) spans.push({ ...span, end: known });
      const offset = this.#offsetAt(known);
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
      if (this.#offsetAt(middle * SECOND) === offset) low = middle;
      else high = middle;
    }
    return high * SECOND;
  }
}

function ianaOffsets(timeZone: string) {
  const options = { timeZone, timeZoneName: 'longOffset', year: 'numeric' } as const;
  const format = new Intl.DateTimeFormat('en-US', options);
  return (instant: number): number => {
    const found = /GMT([+\-\u2212])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant));
    if (!found) return 0;
    const seconds = Number(found[2]) * 3600 + Number(found[3]) * 60 + Number(found[4] ?? 0);
    return (found[1] === '+' ? seconds : 0 - seconds) * SECOND;
  };
}

const zones = new BoundedCache<Zone>({ max: 2000 });

/** `name` must come from `checkTimezone`. */
export function zoneNamed(name: string): Zone {
  return zones.getOrCreate(name, () => new Zone(name));
}

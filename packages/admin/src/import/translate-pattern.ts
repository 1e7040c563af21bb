import { createTimeline, type Timing } from '@duly/recurrence';
import { clockChanges } from './clock-changes.ts';
import { type Difference, firstDifference, hasSameTimes } from './compare-times.ts';
import type { CronParser, Fields, ParserOptions } from './cron-parsers.ts';

export interface Translation {
  timing: Pick<Timing, 'days' | 'dst'> & { when: string };
  /** The first difference at a clock change, if every form of the rule has one. */
  dstShift?: Difference;
}

export type Rule = { fields: Fields; days?: 'both' };

/** A part of a pattern that is compared separately: its smallest step, and how far to compare. */
type Part = { unit: number; span: number; count?: number };

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const YEAR = 366 * DAY;
const MIDNIGHT: Fields = ['0', '0', '0', '*', '*', '*'];
const TIME_PARTS: Part[] = [
  { unit: 1000, span: 60_000 },
  { unit: 60_000, span: HOUR },
  { unit: HOUR, span: DAY },
];
// 400 times cover more than a year of a daily rule. The calendar repeats after 28 years.
const DAYS: Part = { unit: DAY, span: 28 * YEAR, count: 400 };
const DST_POLICIES: Timing['dst'][] = [
  undefined,
  { gap: 'skip' },
  { repeat: 'twice' },
  { gap: 'skip', repeat: 'twice' },
];

/**
 * Finds the Duly rule that produces the same times as a pattern does in one version of cron-parser.
 *
 * Comparing the next few times is not enough: a rule for every minute reaches its first weekend
 * only after thousands. So the seconds, minutes, hours and days are each compared separately, in
 * UTC, and the whole rule is then compared around the clock changes of the coming year. cron-parser
 * is slow, so an instance caches its results.
 */
export class PatternTranslator {
  readonly parser: CronParser;
  readonly #now: number;
  readonly #cache = new Map<string, unknown>();

  constructor(parser: CronParser, now: number) {
    this.parser = parser;
    this.#now = now;
  }

  /** Each field as a list of its values. Throws if the parser refuses the pattern. */
  values(pattern: string, options: ParserOptions): Fields {
    return this.#cached(['values', pattern, options], () => this.parser.values(pattern, options));
  }

  /** The first time after `after`, as BullMQ computes it. */
  next(pattern: string, options: ParserOptions, after: number): number | undefined {
    return this.#cached(['next', pattern, options, after], () =>
      this.parser.next(pattern, options, after),
    );
  }

  /** Returns the rule with the pattern's wall-clock times, or undefined if Duly has none. */
  ruleOf(pattern: string, options: ParserOptions): Rule | undefined {
    return this.#cached(['rule', pattern, options], () => {
      const { source, values } = this.#parse(pattern, options);
      return this.#findRule(source, values, options);
    });
  }

  /**
   * Fits the pattern's rule to the clock changes of its zone. At a change, Duly's times depend on
   * the `dst` option and on whether the minute or hour starts with `*`, so each variant is tried.
   */
  translate(pattern: string, options: ParserOptions, { fields, days }: Rule): Translation {
    return this.#cached(['translation', pattern, options], () => {
      const { source, values } = this.#parse(pattern, options);
      const asRanges = fields.with(1, fields[1].replace(/^\*/, '0-59')) as Fields;
      asRanges[2] = fields[2].replace(/^\*/, '0-23');
      const keepsText = isReadAsWritten(pattern) && fields.join() === source.join();
      const textOf = (form: Fields) =>
        form === fields && keepsText ? pattern : form.slice(form[0] === '0' ? 1 : 0).join(' ');

      // Seconds do not matter at a clock change, and a few of the minutes are representative.
      const minutes = values[1].split(',');
      const probeOf = ([, minute, ...rest]: Fields) => {
        const few = minute.startsWith('*') ? '*/30' : `${minutes[0]},${minutes.at(-1)}`;
        return [minutes.length > 2 ? few : minute, ...rest].join(' ');
      };
      let closest: Translation | undefined;
      for (const form of [fields, asRanges]) {
        const sourceProbe = probeOf(source.with(1, form[1]) as Fields);
        for (const dst of DST_POLICIES) {
          const probe = { when: probeOf(form), timezone: options.tz, days, dst };
          const dstShift = this.#dstShift(sourceProbe, options, probe);
          if (!dstShift) return { timing: { when: textOf(form), days, dst } };
          closest ??= { timing: { when: textOf(form), days }, dstShift };
        }
      }
      return closest as Translation;
    });
  }

  #parse(pattern: string, options: ParserOptions) {
    const values = this.values(pattern, options);
    // Duly would hash an `H` from the schedule's id, so the parser's values take its place.
    const source = fieldsOf(pattern, values).map((text, at) => (hasHash(text) ? values[at] : text));
    return { source: source as Fields, values };
  }

  #findRule(source: Fields, values: Fields, { nthDayOfWeek }: ParserOptions): Rule | undefined {
    const time = TIME_PARTS.map((part, at) => {
      const fields = MIDNIGHT.map((other, index) => (index === at ? source[at] : other)) as Fields;
      const isPlain = /^(\*|\d+)$/.test(source[at] ?? '');
      return isPlain || this.#partMatches(part, fields, { fields }) ? source[at] : values[at];
    });
    const daily = ['0', '0', '0', ...source.slice(3)] as Fields;
    const isEveryDay = daily.join() === MIDNIGHT.join() && !nthDayOfWeek;
    for (const rule of dayRules(source, values, nthDayOfWeek)) {
      if (!isEveryDay && !this.#partMatches(DAYS, daily, rule, nthDayOfWeek)) continue;
      return { ...rule, fields: [...time, ...rule.fields.slice(3)] as Fields };
    }
    return undefined;
  }

  #partMatches(
    { unit, span, count }: Part,
    source: Fields,
    rule: Rule,
    nthDayOfWeek?: number,
  ): boolean {
    const start = Math.floor(this.#now / DAY) * DAY;
    // The next time is at least one unit away. Skipping ahead saves cron-parser a slow search.
    const next = (after: number) =>
      this.parser.next(source.join(' '), { tz: 'UTC', nthDayOfWeek }, after + unit - 1000);
    return this.#cached(['part', source, rule, unit, nthDayOfWeek], () =>
      hasSameTimes(
        next,
        { when: rule.fields.join(' '), days: rule.days },
        { after: start - unit, until: start + span, count },
      ),
    );
  }

  #dstShift(pattern: string, options: ParserOptions, timing: Timing): Difference | undefined {
    const changes = this.#cached(['zone', options.tz], () =>
      clockChanges(options.tz, this.#now, this.#now + YEAR),
    );
    const timeline = createTimeline(timing, { anchor: this.#now });
    for (const change of changes) {
      // BullMQ computes each time at the previous run, and cron-parser's result depends on that.
      const after = timeline.previous(change - 3 * HOUR) ?? change - 3 * HOUR;
      const span = { after, until: change + 2 * HOUR };
      const difference = firstDifference((at) => this.next(pattern, options, at), timing, span);
      if (difference) return difference;
    }
    return undefined;
  }

  #cached<T>(keyParts: unknown[], compute: () => T): T {
    const key = JSON.stringify(keyParts);
    if (!this.#cache.has(key)) this.#cache.set(key, compute());
    return this.#cache.get(key) as T;
  }
}

/** Whether the text has an `H`, other than the one in `THU`. */
export function hasHash(text: string): boolean {
  return /(?<![a-z])H(?![a-z])/i.test(text);
}

/** False for `@weekdays`, a short pattern or an `H`, which Duly rejects or reads differently. */
function isReadAsWritten(pattern: string): boolean {
  if (/^@(yearly|annually|monthly|weekly|daily|hourly|minutely)$/.test(pattern)) return true;
  return pattern.trim().split(/\s+/).length >= 5 && !hasHash(pattern);
}

/** Returns the fields as written. For a descriptor or a short pattern, it lists their values. */
function fieldsOf(pattern: string, values: Fields): Fields {
  const written = pattern.trim().split(/\s+/);
  if (written.length >= 5) return ['0', ...written].slice(-6) as Fields;
  const sizes = [60, 60, 24, 31, 12, 7];
  const isFull = (list: string, at: number) => list.split(',').length >= (sizes[at] ?? 0);
  return values.map((list, at) => (isFull(list, at) ? '*' : list)) as Fields;
}

/** Yields candidate midnight rules for the source's days, starting with the closest to its text. */
function* dayRules(source: Fields, values: Fields, nthDayOfWeek?: number): Generator<Rule> {
  const nth = /#(\d)/.exec(source[5])?.[1] ?? nthDayOfWeek;
  const weekdays = values[5].replace(/[^,]+/g, (day) => (nth ? `${day}#${nth}` : day));
  const listed = (at: 3 | 4) => (source[at] === '*' ? '*' : values[at]);
  for (const [day, month, weekday] of [source.slice(3), [listed(3), listed(4), weekdays]]) {
    const fields = (...date: (string | undefined)[]) => ['0', '0', '0', ...date] as Fields;
    yield { fields: fields(day, month, weekday) };
    yield { fields: fields('*', month, weekday) };
    yield { fields: fields(day, month, '*') };
    yield { fields: fields(day, month, weekday), days: 'both' };
  }
}

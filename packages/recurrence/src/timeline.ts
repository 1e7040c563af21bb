import { DulyError, didYouMean, show } from '@duly/errors';
import { BoundedCache } from './bounded-cache.ts';
import { anchorOf, dstPolicyOf, entrySeries } from './entry-series.ts';
import { fullyExcludedError, without } from './except/without.ts';
import { hash } from './hash.ts';
import { checkInstant, type ParsedTiming, parseTiming } from './parse-timing.ts';
import type { Rules } from './series/custom-rule.ts';
import { countOrEstimate, estimateCount, findLast } from './series/estimate.ts';
import { rate } from './series/rate.ts';
import { clip, type Series, walk } from './series/series.ts';
import { union } from './series/union.ts';
import { EARLIEST, LATEST } from './time/civil.ts';
import type { Timing } from './timing.ts';

/**
 * A schedule's slots, in epoch milliseconds. The first six methods find no slots for a delay after
 * each run or for `@reboot`. They throw `UNKNOWN_RULE` if a custom rule is missing, and
 * `RULE_FAILED` if a custom rule fails.
 */
export interface Timeline {
  /** The first slot strictly after `after`. */
  next(after: number): number | undefined;
  /** The last slot strictly before `before`. */
  previous(before: number): number | undefined;
  /** How many slots are later than `after` and no later than `until`. */
  count(after: number, until: number): number;
  /** As `count`, but always quick. With `mayEstimate`, a count above 10,000 can be inexact. */
  estimate(after: number, until: number): number;
  /** The last slot that is later than `after` and no later than `until`. */
  lastIn(after: number, until: number): number | undefined;
  has(instant: number): boolean;
  /** Whether `estimate` can be inexact: for a list, a calendar, a custom rule or with `except`. */
  readonly mayEstimate: boolean;
  /** Whether the rule is a delay after each run, such as `every 5m after finish`. */
  readonly isDelayAfterRun: boolean;
  /** The first slot of a delay rule: `startAt` unless it is past, or else one delay from `now`. */
  firstDelayedSlot(now: number): number | undefined;
  /** The slot one delay after `finishedAt`, or the first later instant that `except` allows. */
  slotAfterRun(finishedAt: number): number | undefined;
  /** Whether `when` includes `@reboot`. */
  readonly atStart: boolean;
  /** The custom rules that `when` names. */
  readonly ruleNames: readonly string[];
  /** The names in `ruleNames` that are missing from `rules`. */
  readonly missingRules: readonly string[];
}

export interface TimelineOptions {
  /** When the schedule was created. It is the default anchor, and is not itself a slot. */
  anchor: number;
  rules?: Rules;
}

// A shared timing depends on no id, anchor or custom rule, so its timeline can be shared too.
const sharedTimelines = new WeakMap<ParsedTiming, Timeline>();

/** Builds a timeline. Throws if the timing can never be due, but not if all its slots are past. */
export function createTimeline(timing: Timing, options: TimelineOptions): Timeline {
  checkInstant('anchor', options.anchor);
  const parsed = parseTiming(timing);
  if (!parsed.isShared) return new SeriesTimeline(timing, parsed, options);
  let timeline = sharedTimelines.get(parsed);
  if (!timeline) {
    timeline = new SeriesTimeline(timing, parsed, { anchor: options.anchor });
    sharedTimelines.set(parsed, timeline);
  }
  return timeline;
}

const EVERY_INSTANT = rate(0, 1);
const FAR_FUTURE = Date.UTC(9000, 0, 1);

// Timings for which `except` is known to leave a slot. Cached because the check can be slow.
const knownToBeDue = new BoundedCache<true>({ max: 2000 });

class SeriesTimeline implements Timeline {
  readonly mayEstimate: boolean;
  readonly isDelayAfterRun: boolean;
  readonly atStart: boolean = false;
  readonly ruleNames: string[] = [];
  readonly missingRules: string[] = [];
  readonly #timing: Timing;
  readonly #rules: Rules | undefined;
  readonly #slots: Series;
  readonly #delay: { min: number; max: number; allowed: Series } | undefined;
  /** The last call of `next` is cached, because schedules that are due together repeat it. */
  #lastAfter = Number.NaN;
  #lastNext: number | undefined;

  constructor(timing: Timing, parsed: ParsedTiming, options: TimelineOptions) {
    const { entries, exceptions, start, end } = parsed;
    const { exclusions } = exceptions;
    const anchor = anchorOf(timing, options.anchor);
    const members: Series[] = [];
    for (const entry of entries) {
      const { rule } = entry;
      const policy = dstPolicyOf(timing, entry, exclusions);
      const series = entrySeries(entry, anchor, policy, options.rules);
      if (series) members.push(series);
      if (rule.kind === 'reboot') this.atStart = true;
      if (rule.kind === 'delay') {
        this.#delay = { ...rule, allowed: clip(without(EVERY_INSTANT, exclusions), start, end) };
      }
      if (rule.kind === 'custom' && !this.ruleNames.includes(rule.name)) {
        this.ruleNames.push(rule.name);
        if (!series) this.missingRules.push(rule.name);
      }
    }
    this.#timing = timing;
    this.#rules = options.rules;
    this.#slots = clip(without(union(members), exclusions), start, end);
    this.mayEstimate =
      entries.length + exclusions.length > 1 ||
      entries.some(({ rule }) => rule.kind === 'custom' || rule.kind === 'calendar');
    this.isDelayAfterRun = this.#delay !== undefined;
    if (exceptions.crons.length === 0 || this.ruleNames.length > 0) return;
    const { id, when, timezone, except, days, dst } = timing;
    const key = JSON.stringify([id, when, timezone, except, days, dst, anchor, end]);
    knownToBeDue.getOrCreate(key, () => {
      const slots = this.#delay?.allowed ?? this.#slots;
      if (slots.first(anchor.first, LATEST) !== undefined) return true;
      // A rule that ends by itself is merely finished. Only an endless rule is refused.
      if (clip(union(members), start, end).first(FAR_FUTURE, LATEST) === undefined) return true;
      throw fullyExcludedError(anchor.first);
    });
  }

  next(after: number): number | undefined {
    if (after === this.#lastAfter && this.ruleNames.length === 0) return this.#lastNext;
    this.#lastNext = this.#checkedSlots().first(Math.floor(after) + 1, LATEST);
    this.#lastAfter = after;
    return this.#lastNext;
  }

  previous(before: number): number | undefined {
    return this.#checkedSlots().last(EARLIEST, Math.ceil(before) - 1);
  }

  // A custom rule is stepped through as `next` does, so the results agree even if it is inconsistent.
  count(after: number, until: number): number {
    const [from, to] = [Math.floor(after) + 1, Math.floor(until)];
    if (this.ruleNames.length > 0) return walk(this.#checkedSlots(), from, to).count;
    return this.#slots.count(from, to);
  }

  estimate(after: number, until: number): number {
    const [from, to] = [Math.floor(after) + 1, Math.floor(until)];
    if (this.ruleNames.length > 0) return estimateCount(this.#checkedSlots(), from, to);
    return countOrEstimate(this.#slots, from, to);
  }

  lastIn(after: number, until: number): number | undefined {
    const [from, to] = [Math.floor(after) + 1, Math.floor(until)];
    if (this.ruleNames.length > 0) return findLast(this.#checkedSlots(), from, to);
    return this.#slots.last(from, to);
  }

  has(instant: number): boolean {
    return this.#checkedSlots().first(Math.ceil(instant), Math.floor(instant)) !== undefined;
  }

  firstDelayedSlot(now: number): number | undefined {
    const { startAt = -Infinity } = this.#timing;
    return startAt >= now ? this.#delay?.allowed.first(startAt, LATEST) : this.slotAfterRun(now);
  }

  slotAfterRun(finishedAt: number): number | undefined {
    if (!this.#delay) return undefined;
    const { min, max, allowed } = this.#delay;
    const fraction = hash(`${this.#timing.id ?? ''}:${finishedAt}`) / 2 ** 32;
    const delay = min + Math.floor(fraction * (max - min + 1));
    return allowed.first(Math.ceil(finishedAt) + delay, LATEST);
  }

  #checkedSlots(): Series {
    const name = this.missingRules[0];
    if (name === undefined) return this.#slots;
    const hint = didYouMean(name, Object.keys(this.#rules ?? {}));
    throw new DulyError(
      'UNKNOWN_RULE',
      `when names the custom rule ${show(name)}, which is not in rules.${hint || ' Add it there.'}`,
    );
  }
}

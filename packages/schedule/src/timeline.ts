import { DulyError, didYouMean, show } from '@duly/errors';
import { BoundedCache } from './bounded-cache.ts';
import { allExcepted, without } from './except/without.ts';
import { hash } from './hash.ts';
import { anchorOf, partSeries, policyOf } from './part-series.ts';
import { checkInstant, type Plan, readPlan } from './plan.ts';
import type { Rules } from './slots/custom-rule.ts';
import { rate } from './slots/rate.ts';
import { clip, type Series, walk } from './slots/series.ts';
import { union } from './slots/union.ts';
import { EARLIEST, LATEST } from './time/civil.ts';
import type { Timing } from './timing.ts';

/**
 * A schedule's slots, in epoch milliseconds. A rest and `@reboot` add none to the first five
 * methods, which throw `UNKNOWN_RULE` or `RULE_FAILED` when a custom rule is missing or fails.
 */
export interface Timeline {
  /** The first slot strictly after. */
  next(after: number): number | undefined;
  /** The last slot strictly before. */
  previous(before: number): number | undefined;
  /** How many slots are later than `after` and no later than `until`. */
  count(after: number, until: number): number;
  /** The newest of the slots that `count` counts. */
  lastIn(after: number, until: number): number | undefined;
  has(instant: number): boolean;
  /** Whether each slot follows from the end of a run, as in `every 5m after finish`. */
  readonly isRest: boolean;
  /** A rest's first slot: `startAt` if that is not past, or else one rest after `now`. */
  firstRestSlot(now: number): number | undefined;
  /** A rest's slot after a run that ended then. A rest that ends within `except` lasts through it. */
  restAfter(finishedAt: number): number | undefined;
  /** Whether `when` includes `@reboot`. */
  readonly atStart: boolean;
  /** The custom rules that `when` names. */
  readonly ruleNames: readonly string[];
  /** Those of `ruleNames` that `rules` lacks. */
  readonly missingRules: readonly string[];
}

export interface TimelineOptions {
  /** The schedule's creation. It is the anchor when there is no `startAt`, and is not a slot. */
  anchor: number;
  rules?: Rules;
}

// The slots of a common plan depend on no id, anchor or custom rule, so one timeline serves all.
const common = new WeakMap<Plan, Timeline>();

/** Checks a timing. One that can never be due is refused; one whose slots are all past is not. */
export function createTimeline(timing: Timing, options: TimelineOptions): Timeline {
  checkInstant('anchor', options.anchor);
  const plan = readPlan(timing);
  if (!plan.isCommon) return new PlannedTimeline(timing, plan, options);
  let timeline = common.get(plan);
  if (!timeline) {
    timeline = new PlannedTimeline(timing, plan, { anchor: options.anchor });
    common.set(plan, timeline);
  }
  return timeline;
}

const EVERY_INSTANT = rate(0, 1);
const FAR_FUTURE = Date.UTC(9000, 0, 1);

// Timings that `except` is known not to swallow. The proof can be a long search.
const survivors = new BoundedCache<string, true>(1000);

class PlannedTimeline implements Timeline {
  readonly isRest: boolean;
  readonly atStart: boolean = false;
  readonly ruleNames: string[] = [];
  readonly missingRules: string[] = [];
  readonly #timing: Timing;
  readonly #rules: Rules | undefined;
  readonly #slots: Series;
  readonly #rest: { min: number; max: number; allowed: Series } | undefined;
  /** The last question to `next`, which a herd of schedules asks alike. */
  #asked = Number.NaN;
  #answer: number | undefined;

  constructor(timing: Timing, { parts, exceptions, start, end }: Plan, options: TimelineOptions) {
    const { covers } = exceptions;
    const anchor = anchorOf(timing, options.anchor);
    const members: Series[] = [];
    for (const part of parts) {
      const { entry } = part;
      const series = partSeries(part, anchor, policyOf(timing, part, covers), options.rules);
      if (series) members.push(series);
      if (entry.kind === 'reboot') this.atStart = true;
      if (entry.kind === 'rest') {
        this.#rest = { ...entry, allowed: clip(without(EVERY_INSTANT, covers), start, end) };
      }
      if (entry.kind === 'custom' && !this.ruleNames.includes(entry.name)) {
        this.ruleNames.push(entry.name);
        if (!series) this.missingRules.push(entry.name);
      }
    }
    this.#timing = timing;
    this.#rules = options.rules;
    this.#slots = clip(without(union(members), covers), start, end);
    this.isRest = this.#rest !== undefined;
    if (exceptions.crons.length === 0 || this.ruleNames.length > 0) return;
    const { id, when, timezone, except, days, dst } = timing;
    survivors.get(JSON.stringify([id, when, timezone, except, days, dst, anchor, end]), () => {
      if ((this.#rest?.allowed ?? this.#slots).first(anchor.first, LATEST) !== undefined)
        return true;
      // A rule that ends by itself is merely finished. An endless one was swallowed by `except`.
      if (clip(union(members), start, end).first(FAR_FUTURE, LATEST) === undefined) return true;
      throw allExcepted(anchor.first);
    });
  }

  next(after: number): number | undefined {
    if (after === this.#asked && this.ruleNames.length === 0) return this.#answer;
    this.#answer = this.#known().first(Math.floor(after) + 1, LATEST);
    this.#asked = after;
    return this.#answer;
  }

  previous(before: number): number | undefined {
    return this.#known().last(EARLIEST, Math.ceil(before) - 1);
  }

  count(after: number, until: number): number {
    if (this.ruleNames.length > 0) return this.#walk(after, until).count;
    return this.#slots.count(Math.floor(after) + 1, Math.floor(until));
  }

  lastIn(after: number, until: number): number | undefined {
    if (this.ruleNames.length > 0) return this.#walk(after, until).last;
    return this.#slots.last(Math.floor(after) + 1, Math.floor(until));
  }

  has(instant: number): boolean {
    return this.#known().first(Math.ceil(instant), Math.floor(instant)) !== undefined;
  }

  firstRestSlot(now: number): number | undefined {
    const { startAt = -Infinity } = this.#timing;
    return startAt >= now ? this.#rest?.allowed.first(startAt, LATEST) : this.restAfter(now);
  }

  restAfter(finishedAt: number): number | undefined {
    if (!this.#rest) return undefined;
    const { min, max, allowed } = this.#rest;
    const share = hash(`${this.#timing.id ?? ''}:${finishedAt}`) / 2 ** 32;
    return allowed.first(Math.ceil(finishedAt) + min + Math.floor(share * (max - min + 1)), LATEST);
  }

  /** Follows `next`, so that the answers agree with it even if a custom rule is not consistent. */
  #walk(after: number, until: number) {
    return walk(this.#known(), Math.floor(after) + 1, Math.floor(until));
  }

  #known(): Series {
    const name = this.missingRules[0];
    if (name === undefined) return this.#slots;
    const hint = didYouMean(name, Object.keys(this.#rules ?? {}));
    throw new DulyError(
      'UNKNOWN_RULE',
      `when names the custom rule ${show(name)}, which is not in rules.${hint || ' Add it there.'}`,
    );
  }
}

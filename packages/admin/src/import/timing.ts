import { isDeepStrictEqual } from 'node:util';
import { DulyError, messageOf, show } from '@duly/errors';
import { checkTimezone, formatDuration } from '@duly/recurrence';
import type { ForeignScheduler } from '@duly/store';
import { describeDifference, firstDifference, hasSameTimes, isoTime } from './compare-times.ts';
import { BULLMQ_5, BULLMQ_6 } from './cron-parsers.ts';
import { hasHash, PatternTranslator, type Translation } from './translate-pattern.ts';

export interface TimingOptions {
  /** The time zone for patterns that do not name one. */
  timezone?: string;
  /** Accept a pattern whose times differ from BullMQ's only at a clock change. */
  allowDstShift?: boolean;
}

export interface ConvertedTiming {
  timing: Translation['timing'] & { timezone: string; startAt?: number };
  /** The pattern names no zone and the options give none, so UTC was used. */
  zoneAssumed?: boolean;
  /** The times differ from BullMQ's at a clock change, which `allowDstShift` permitted. */
  dstShifted?: boolean;
  /** The version of BullMQ whose reading was used, if the other reads the pattern differently. */
  readAs?: number;
}

const TIMES_COMPARED = 5;
export const SET_IT_YOURSELF = 'Leave it out, and set its schedule yourself.';

/** Converts a scheduler's pattern or interval to a rule with the same times, or throws. */
export class TimingConverter {
  readonly #options: TimingOptions;
  readonly #translators: PatternTranslator[];

  constructor(options: TimingOptions) {
    this.#options = options;
    this.#translators = [BULLMQ_5, BULLMQ_6].map((each) => new PatternTranslator(each, Date.now()));
  }

  convert(scheduler: ForeignScheduler): ConvertedTiming {
    const { pattern, every } = scheduler;
    if (pattern) return this.#fromPattern(scheduler, pattern);
    if (every) return fromInterval(scheduler, every);
    throw refusal(`It has neither a pattern nor an interval. ${SET_IT_YOURSELF}`);
  }

  #fromPattern(scheduler: ForeignScheduler, pattern: string): ConvertedTiming {
    const { slot, madeAt = 0, offset, startDate } = scheduler;
    const { chosen, readAs } = this.#chooseReading(scheduler, pattern);
    const { translator, options, zone, rule } = chosen;
    if (hasHash(pattern) && !options.hashSeed) {
      throw refusal(
        `BullMQ picks a new random value for the H in ${show(pattern)} at each run, so it has no fixed times to carry over. In Duly an H keeps one value. ${SET_IT_YOURSELF}`,
      );
    }
    if (!rule) {
      throw refusal(
        `No Duly rule has exactly the days that BullMQ ${translator.parser.bullmqVersion} gives ${show(pattern)}. ${SET_IT_YOURSELF}`,
      );
    }
    if (offset !== 0) {
      throw refusal(
        `BullMQ runs it ${formatDuration(Math.abs(offset))} ${offset > 0 ? 'after' : 'before'} each time of ${show(pattern)}, because of its offset or immediately option. A Duly rule has no offset. ${SET_IT_YOURSELF}`,
      );
    }

    const next = (after: number) => translator.next(pattern, options, after);
    // A job from `immediately` was due at its creation, so its time need not match the pattern.
    const isImmediate = slot % 1000 !== 0 || madeAt >= slot;
    if (!isImmediate && next(slot - 1000) !== slot && next(madeAt) !== slot) {
      const advice = zone
        ? `The queue may have a repeatStrategy of its own. ${SET_IT_YOURSELF}`
        : 'BullMQ used the zone of its host, so give that with --tz.';
      throw refusal(
        `BullMQ has it due at ${isoTime(slot)}, which is not a slot of ${show(pattern)} in ${options.tz}. ${advice}`,
      );
    }

    const translation = translator.translate(pattern, options, rule);
    const timing = { ...translation.timing, timezone: options.tz };
    const { endDate: until, left: count } = scheduler;
    const shift = shiftBeforeEnd(translation, until);
    if (shift && !this.#options.allowDstShift) {
      throw refusal(
        `When the clock changes in ${options.tz}, ${describeDifference(shift)}. Its other times are the same. Add --allow-dst-shift to accept that.`,
      );
    }
    const span = { after: slot, until, count: Math.min(count ?? Infinity, TIMES_COMPARED) };
    const difference = shift ? undefined : firstDifference(next, timing, span);
    if (difference) throw refusal(`${describeDifference(difference)}. ${SET_IT_YOURSELF}`);
    return {
      timing: { ...timing, startAt: startDate && Math.min(startDate, slot) },
      zoneAssumed: !zone && !this.#options.timezone,
      dstShifted: shift !== undefined,
      readAs,
    };
  }

  /** Reads the pattern as BullMQ 5 and 6 do, and picks the reading of the version that runs it. */
  #chooseReading(scheduler: ForeignScheduler, pattern: string) {
    const { tz, parserOptions, majorVersion, madeAt, slot } = scheduler;
    let cause = '';
    const readings = this.#translators.flatMap((translator) => {
      const { parser } = translator;
      const zone = parserOptions.utc && parser === BULLMQ_5 ? 'UTC' : tz;
      const options = {
        ...parserOptions,
        tz: checkTimezone(zone ?? this.#options.timezone ?? 'UTC'),
      };
      try {
        translator.values(pattern, options);
      } catch (error) {
        cause = messageOf(error);
        return [];
      }
      return [{ translator, options, zone, rule: translator.ruleOf(pattern, options) }];
    });
    const [first] = readings;
    if (!first) {
      throw refusal(
        `${show(pattern)} is not a cron pattern (${cause}), so the queue has a repeatStrategy of its own, which an import cannot see. ${SET_IT_YOURSELF}`,
      );
    }
    const meaning = ({ options, rule }: typeof first) => [options.tz, rule];
    const differ = readings.some((each) => !isDeepStrictEqual(meaning(each), meaning(first)));
    const stated = readings.find((each) => each.translator.parser.bullmqVersion === majorVersion);
    if (!differ) return { chosen: stated ?? first };
    // The newest job is better evidence than the queue's version, which any client overwrites.
    const fitting = readings.filter(
      ({ translator, options }) => madeAt && translator.next(pattern, options, madeAt) === slot,
    );
    const chosen = fitting.length === 1 ? fitting[0] : stated;
    if (!chosen) {
      throw refusal(
        `BullMQ 5 and 6 give ${show(pattern)} different times, and the queue does not say which of them runs it. ${SET_IT_YOURSELF}`,
      );
    }
    return { chosen, readAs: chosen.translator.parser.bullmqVersion };
  }
}

function shiftBeforeEnd({ dstShift }: Translation, endDate = Infinity) {
  const at = Math.min(dstShift?.bullmq ?? Infinity, dstShift?.duly ?? Infinity);
  return at <= endDate ? dstShift : undefined;
}

function fromInterval(scheduler: ForeignScheduler, every: number): ConvertedTiming {
  const { slot, offset, startDate = 0 } = scheduler;
  const startAt = slot + offset;
  if (startDate > startAt) {
    throw refusal(
      `BullMQ has a job for ${isoTime(startAt)}, before its start date of ${isoTime(startDate)}. When the next one follows depends on the version of the worker. ${SET_IT_YOURSELF}`,
    );
  }
  // Duly reads whole days as a calendar phrase, which drops the start's milliseconds. Hours do not.
  for (const length of [formatDuration(every), `${every / 3_600_000}h`]) {
    const timing = { when: `every ${length}`, timezone: 'UTC', startAt };
    const span = { after: startAt, count: TIMES_COMPARED };
    if (hasSameTimes((after) => after + every, timing, span)) return { timing };
  }
  throw refusal(
    `Duly cannot run a job every ${every} ms. An interval must be a whole number of milliseconds, and at least 100. ${SET_IT_YOURSELF}`,
  );
}

export function refusal(message: string): DulyError {
  return new DulyError('INVALID_OPTION', message);
}

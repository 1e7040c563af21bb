import { DulyError } from '@duly/errors';
import { parseTiming, type WhenEntry } from './parse-timing.ts';
import { createTimeline, type TimelineOptions } from './timeline.ts';
import type { Timing } from './timing.ts';
import { recurrencesOf } from './when/parse-rule.ts';

interface CheckedTiming {
  missingRules: readonly string[];
  /** Set if the timing is never due from the given anchor, but might be due from another. */
  doubt: DulyError | undefined;
}

/**
 * Validates a timing when the schedule's real anchor is not known. For example, `every 7 days` with
 * weekends excepted is never due if it is created on a Saturday. If the schedule already exists and
 * was created on a Wednesday, setting it again must succeed on any day.
 */
export function checkTiming(timing: Timing, options: TimelineOptions): CheckedTiming {
  try {
    return { missingRules: createTimeline(timing, options).missingRules, doubt: undefined };
  } catch (error) {
    if (!isRefusal(error) || timing.startAt !== undefined) throw error;
    // Parsing throws the errors that do not depend on the anchor.
    const { entries, exceptions } = parseTiming(timing);
    if (!entries.some((entry) => dependsOnAnchor(entry, exceptions.crons.length > 0))) throw error;
    return { missingRules: [], doubt: error };
  }
}

/** Runs a query on a validated timing, and calls `otherwise` if its anchor makes it never due. */
export function unlessNeverDue<T>(query: () => T, otherwise: (refusal: DulyError) => T): T {
  try {
    return query();
  } catch (error) {
    if (isRefusal(error)) return otherwise(error);
    throw error;
  }
}

function isRefusal(error: unknown): error is DulyError {
  return error instanceof DulyError && error.code === 'INVALID_WHEN';
}

function dependsOnAnchor({ rule }: WhenEntry, hasExceptions: boolean): boolean {
  if (rule.kind === 'rate') return hasExceptions;
  return recurrencesOf(rule).some(
    ({ start, interval, yearDays, dates, weekdays, anniversaries }) =>
      !start &&
      (hasExceptions || interval > 1 || !(yearDays ?? dates ?? weekdays ?? anniversaries)),
  );
}

/** Whether version 0.1.0 refuses one of the texts in the timing's `when` or `except`. */
export function needsUpgrade(timing: Timing): boolean {
  const { entries, exceptions } = parseTiming(timing);
  const rules = [...entries.map(({ rule }) => rule), ...exceptions.crons];
  return rules.some((rule) => rule.needsUpgrade);
}

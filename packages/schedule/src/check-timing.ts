import { DulyError } from '@duly/errors';
import { type Part, readPlan } from './plan.ts';
import { createTimeline, type TimelineOptions } from './timeline.ts';
import type { Timing } from './timing.ts';

export interface CheckedTiming {
  missingRules: readonly string[];
  /** Why it is never due from this anchor, if it might be from another. */
  doubt: DulyError | undefined;
}

/**
 * Checks a timing whose true anchor is not at hand. `every 7 days` except at weekends is never due
 * if it is created on a Saturday, but one from a Wednesday must be accepted again on any day.
 */
export function checkTiming(timing: Timing, options: TimelineOptions): CheckedTiming {
  try {
    return { missingRules: createTimeline(timing, options).missingRules, doubt: undefined };
  } catch (error) {
    if (!isRefusal(error) || timing.startAt !== undefined) throw error;
    // This throws the refusals that need no anchor.
    const { parts, exceptions } = readPlan(timing);
    if (!parts.some((part) => followsAnchor(part, exceptions.crons.length > 0))) throw error;
    return { missingRules: [], doubt: error };
  }
}

/** Asks about a timing that has been checked, and so can be refused only for its anchor. */
export function unlessNeverDue<T>(ask: () => T, otherwise: (refusal: DulyError) => T): T {
  try {
    return ask();
  } catch (error) {
    if (isRefusal(error)) return otherwise(error);
    throw error;
  }
}

function isRefusal(error: unknown): error is DulyError {
  return error instanceof DulyError && error.code === 'INVALID_WHEN';
}

function followsAnchor({ entry }: Part, hasExceptions: boolean): boolean {
  if (entry.kind === 'rate') return hasExceptions;
  if (entry.kind !== 'recurrence' || entry.rule.start) return false;
  const { interval, yearDays, dates, weekdays, anniversaries } = entry.rule;
  return hasExceptions || interval > 1 || !(yearDays ?? dates ?? weekdays ?? anniversaries);
}

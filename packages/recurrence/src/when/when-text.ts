import { DulyError, show } from '@duly/errors';
import { LOOKS_LIKE_CALENDAR } from '../icalendar/content-lines.ts';

/** A rule that `every` built. It is equivalent to the text that `toWhen` returns. */
export interface WhenBuilder {
  /** The rule as `when` text. */
  toWhen(): string;
}

/** When a schedule is due: a rule, or a list that is due whenever any of its rules is due. */
export type When = string | WhenBuilder | readonly (string | WhenBuilder)[];

export const MAX_LENGTH = 1000;
// A calendar export is longer, because it includes zone rules, a description and attendees.
const MAX_CALENDAR_LENGTH = 50_000;
const MAX_ENTRIES = 100;

/** Returns `when` in its stored form, with builders converted to text. The text is not parsed. */
export function whenText(when: unknown): string | string[] {
  if (!Array.isArray(when)) return entryText(when, 'when');
  if (when.length === 0) {
    throw new DulyError('INVALID_WHEN', 'when is an empty list. Give at least one rule.');
  }
  if (when.length > MAX_ENTRIES) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `when has ${when.length} entries, and the limit is ${MAX_ENTRIES}. Use several schedules.`,
    );
  }
  return Array.from(when, (entry, index) => entryText(entry, `when[${index}]`));
}

function entryText(entry: unknown, field: string): string {
  const text: unknown = isBuilder(entry) ? entry.toWhen() : entry;
  if (typeof text !== 'string') {
    throw new DulyError(
      'INVALID_WHEN',
      `${field} must be text such as "0 9 * * MON-FRI", "every 90s" or "at 2027-01-31T09:00", ` +
        `but is ${show(entry)}.`,
    );
  }
  const isLongCalendar = text.length > MAX_LENGTH && LOOKS_LIKE_CALENDAR.test(text);
  checkLength(text, field, isLongCalendar ? MAX_CALENDAR_LENGTH : MAX_LENGTH);
  return text;
}

export function checkLength(text: string, field: string, limit = MAX_LENGTH): void {
  if (text.length <= limit) return;
  throw new DulyError(
    'LIMIT_EXCEEDED',
    `${field} has ${text.length} characters, and the limit is ${limit}. Split it into a list.`,
  );
}

function isBuilder(value: unknown): value is WhenBuilder {
  return typeof (value as Partial<WhenBuilder> | null | undefined)?.toWhen === 'function';
}

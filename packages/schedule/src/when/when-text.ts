import { DulyError, show } from '@duly/errors';

/** What `every` builds. It stands for the text that `toWhen` gives. */
export interface WhenBuilder {
  /** The rule as `when` text. */
  toWhen(): string;
}

/** When a schedule is due: a rule, or a list of rules whose slots are joined. */
export type When = string | WhenBuilder | readonly (string | WhenBuilder)[];

const MAX_LENGTH = 1000;
const MAX_ENTRIES = 100;

/** `when` as it is stored: builders become text, and text stays as given. It is not parsed here. */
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
  checkLength(text, field);
  return text;
}

export function checkLength(text: string, field: string): void {
  if (text.length <= MAX_LENGTH) return;
  throw new DulyError(
    'LIMIT_EXCEEDED',
    `${field} has ${text.length} characters, and the limit is ${MAX_LENGTH}. Split it into a list.`,
  );
}

function isBuilder(value: unknown): value is WhenBuilder {
  return typeof (value as Partial<WhenBuilder> | null | undefined)?.toWhen === 'function';
}

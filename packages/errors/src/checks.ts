import { DulyError } from './duly-error.ts';
import { optionForForeignName } from './foreign-names.ts';
import { show } from './show.ts';
import { didYouMean } from './suggest.ts';

// Checks of users' arguments. Each throws a DulyError that names `field` if the value is invalid.

const MAX_NAME_LENGTH = 200;

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Checks an id, name or tag. It may have any Unicode characters, by default 1 to 200 of them. */
export function checkName(value: unknown, field: string, maxLength = MAX_NAME_LENGTH): string {
  if (typeof value !== 'string') {
    throw new DulyError('INVALID_ID', `${field} must be text, but is ${show(value)}.`);
  }
  if (value.trim() === '') {
    throw new DulyError('EMPTY_ID', `${field} is empty. Give 1 to ${maxLength} characters.`);
  }
  if (value.length > maxLength && (value.length > 2 * maxLength || [...value].length > maxLength)) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `${field} ${show(value)} is longer than the limit of ${maxLength} characters.`,
    );
  }
  // UTF-8 cannot encode half a surrogate pair, so two such names could become the same Redis key.
  if (LONE_SURROGATE.test(value)) {
    throw new DulyError(
      'INVALID_ID',
      `${field} ${show(value)} holds half of a surrogate pair. Cut text between characters.`,
    );
  }
  return value;
}

export function checkText(value: unknown, field: string, maxLength = 1000): string {
  if (typeof value !== 'string') throw invalid(field, 'text', value);
  if (value.length > maxLength) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `${field} has ${value.length} characters, and the limit is ${maxLength}.`,
    );
  }
  return value;
}

export function checkInteger(value: unknown, field: string, min: number, max?: number): number {
  const whole = typeof value === 'number' && Number.isSafeInteger(value);
  if (whole && value >= min && value <= (max ?? Infinity)) return value;
  const range = max === undefined ? `of ${min} or more` : `from ${min} to ${max}`;
  throw invalid(field, `a whole number ${range}`, value);
}

export function checkBoolean(value: unknown, field: string): boolean {
  if (typeof value !== 'boolean') throw invalid(field, 'true or false', value);
  return value;
}

export function checkFunction(value: unknown, field: string): void {
  if (typeof value !== 'function') throw invalid(field, 'a function', value);
}

export function checkFunctions(value: unknown, field: string): void {
  for (const entry of checkList(value, field)) checkFunction(entry, `Each entry of ${field}`);
}

export function checkList(value: unknown, field: string): readonly unknown[] {
  if (!Array.isArray(value)) throw invalid(field, 'a list', value);
  return value;
}

/** Throws unless `value` is an object with only `known` keys. */
export function checkKeys(
  field: string,
  value: unknown,
  known: readonly string[],
): asserts value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalid(field, `an object with any of ${known.join(', ')}`, value);
  }
  for (const key of Object.keys(value)) {
    if (known.includes(key)) continue;
    throw new DulyError('UNKNOWN_OPTION', unknownOption(field, key, known));
  }
}

/** The message for a key of `field` that is none of `known`. */
export function unknownOption(field: string, key: string, known: readonly string[]): string {
  const meant = optionForForeignName(key, known) ?? key;
  const hint = didYouMean(meant, known) || ` The options are ${known.join(', ')}.`;
  return `${field} has no option ${show(key)}.${hint}`;
}

/** Applies `check` to the value, unless the value is `undefined`. */
export function optional<T>(value: unknown, check: (value: unknown) => T): T | undefined {
  return value === undefined ? undefined : check(value);
}

export function invalid(field: string, expected: string, value: unknown, hint = ''): DulyError {
  return new DulyError(
    'INVALID_OPTION',
    `${field} must be ${expected}, but is ${show(value)}.${hint}`,
  );
}

export function checkChoice<const T extends string>(
  value: unknown,
  field: string,
  choices: readonly T[],
): T {
  const choice = choices.find((candidate) => candidate === value);
  if (choice !== undefined) return choice;
  const hint = typeof value === 'string' ? didYouMean(value, choices) : '';
  throw invalid(field, `one of ${choices.join(', ')}`, value, hint);
}

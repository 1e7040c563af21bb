// The types of value that an option can have, each with its shape and its check.
import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkInteger,
  checkKeys,
  checkName,
  checkText,
  DulyError,
  show,
} from '@duly/errors';
import { parseDuration, parseInstant } from '@duly/recurrence';
import {
  type OptionSchema,
  type OptionType,
  optionsParser,
  type ParsedOptions,
  type Parser,
} from './option-schema.ts';

export const boolean: OptionType<boolean> = { kind: 'boolean', parse: checkBoolean };
export const text: OptionType<string> = { kind: 'text', parse: (v, field) => checkText(v, field) };
export const name: OptionType<string> = { kind: 'name', parse: (v, field) => checkName(v, field) };
export const count = integer(1);
export const priority = integer(-1_000_000, 1_000_000);
export const fraction: OptionType<number> = {
  kind: 'number',
  min: 0,
  max: 1,
  parse: checkFraction,
};

/** Durations are parsed to milliseconds, and instants to milliseconds since 1970. */
export const duration: OptionType<number> = { kind: 'duration', parse: parseDuration };
export const positiveDuration = { ...duration, parse: checkPositiveDuration };
export const instant: OptionType<number> = {
  kind: 'instant',
  parse: (value, field, timezone) => parseInstant(value, field, { timezone }),
};

export function integer(min: number, max?: number): OptionType<number> {
  return { kind: 'integer', min, max, parse: (v, field) => checkInteger(v, field, min, max) };
}

export function choice<const T extends string>(...choices: T[]): OptionType<T> {
  return { kind: 'choice', choices, parse: (value, field) => checkChoice(value, field, choices) };
}

export function code<T>(parse: Parser<T>): OptionType<T> {
  return { kind: 'code', parse };
}

export function callback<T>(): OptionType<T> {
  return code((value, field) => {
    checkFunction(value, field);
    return value as T;
  });
}

/** An object that may hold only the options in `fields`. */
export function object<S extends OptionSchema>(fields: S) {
  const keys = Object.keys(fields);
  const parseFields = optionsParser(fields);
  function parse(value: unknown, field: string, timezone?: string): ParsedOptions<S> {
    checkKeys(field, value, keys);
    return parseFields(value, `${field}.`, timezone);
  }
  return { kind: 'object' as const, fields, parse };
}

export function checkPositiveDuration(value: unknown, field: string): number {
  const milliseconds = parseDuration(value, field);
  if (milliseconds > 0) return milliseconds;
  throw new DulyError('INVALID_DURATION', `${field} is 0. Give a longer time, or leave it out.`);
}

function checkFraction(value: unknown, field: string): number {
  if (typeof value === 'number' && value >= 0 && value <= 1) return value;
  throw new DulyError(
    'INVALID_OPTION',
    `${field} must be a number from 0 to 1, such as 0.2, but is ${show(value)}.`,
  );
}

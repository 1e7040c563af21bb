import { didYouMean, show } from '@duly/errors';
import { hash } from '../hash.ts';
import { sortedSet } from '../series/times.ts';
import { indexOfName, MONTHS, WEEKDAYS } from '../time/civil.ts';
import { refuse } from '../when/refusal.ts';

/** The valid values of one field of a cron rule. */
export interface Field {
  /** The name is an input to the hash for `H`, so it must never change. */
  name: string;
  min: number;
  max: number;
  /** The number of distinct values, for a field in which `max` means the same as `min`. */
  cycle?: number;
  /** The highest value that a plain `H` can choose. */
  hashMax?: number;
  names?: readonly string[];
}

export const SECONDS: Field = { name: 'second', min: 0, max: 59 };
export const MINUTES: Field = { name: 'minute', min: 0, max: 59 };
export const HOURS: Field = { name: 'hour', min: 0, max: 23 };
export const DATES: Field = { name: 'day of month', min: 1, max: 31, hashMax: 28 };
export const MONTH: Field = { name: 'month', min: 1, max: 12, names: MONTHS };
export const WEEKDAY: Field = {
  name: 'day of week',
  min: 0,
  max: 7,
  cycle: 7,
  hashMax: 6,
  names: WEEKDAYS,
};
export const YEARS: Field = { name: 'year', min: 1970, max: 2199 };

const ITEM = /^(?:([*?])|(h)(?:\((\w+)-(\w+)\))?|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/;

/** Parses a lower-case field, and returns its values in ascending order. */
export function readField(field: Field, text: string, id: string | undefined): number[] {
  return sortedSet(text.split(',').flatMap((item) => readItem(field, item, id)));
}

/** The values of one item of a list, such as `5`, `22-2` or `H/15`. */
export function readItem(field: Field, item: string, id: string | undefined): number[] {
  const found = ITEM.exec(item) ?? refuseValue(field, item);
  const [, star, hashed, hashFrom, hashTo, from = hashFrom, to = hashTo, stepText] = found;
  const cycle = field.cycle ?? field.max - field.min + 1;
  const step = Number(stepText ?? 1);
  if (step < 1) refuse(`The ${field.name} step must be 1 or more, but is ${stepText}.`);
  const low = from === undefined ? field.min : readValue(field, from);
  let high = low;
  if (to !== undefined) high = readValue(field, to);
  else if (hashed && stepText === undefined) high = field.hashMax ?? field.max;
  else if (star || hashed) high = field.min + cycle - 1;
  else if (stepText !== undefined) high = field.max;
  if (high < low && field === YEARS) refuse(`The years ${item} must be in rising order.`);
  if (high < low) high += cycle;

  let start = low;
  if (hashed) {
    if (id === undefined) refuse("H is hashed from the schedule's id, so give an id.");
    if (field === YEARS) refuse('The year cannot be H.');
    const choices = stepText === undefined ? high - low + 1 : Math.min(step, high - low + 1);
    start += hash(`${field.name}:${id}`) % choices;
    if (stepText === undefined) high = start;
  }
  const values: number[] = [];
  for (let value = start; value <= high; value += step) {
    values.push(field.min + ((value - field.min) % cycle));
  }
  return values;
}

export function readValue(field: Field, text: string): number {
  const index = indexOfName(field.names ?? [], text);
  if (index >= 0) return field.min + index;
  const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
  return value >= field.min && value <= field.max ? value : refuseValue(field, text);
}

function refuseValue({ name, min, max, names }: Field, text: string): never {
  const short = names?.map((word) => word.slice(0, 3).toUpperCase()) ?? [];
  const named = names ? ` or ${short[0]} to ${short.at(-1)}` : '';
  const hint = /^[a-z]{3,}$/.test(text) ? didYouMean(text, [...short, ...(names ?? [])]) : '';
  const forms = /^\w+$/.test(text) ? '' : ' Values combine as in 1,5 or 1-5 or */5.';
  return refuse(
    `The ${name} must be from ${min} to ${max}${named}, but is ${show(text)}.${hint}${forms}`,
  );
}

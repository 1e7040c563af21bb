import { ORDINALS } from '../time/civil.ts';

/** "a", "a and b", "a, b and c". */
export function listWords(items: readonly string[], joiner = 'and'): string {
  if (items.length < 2) return items.join('');
  return `${items.slice(0, -1).join(', ')} ${joiner} ${items.at(-1)}`;
}

/** The rising `values` as runs of neighbours. */
export function runsOf(values: readonly number[]): [from: number, to: number][] {
  const runs: [number, number][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run?.[1] === value - 1) run[1] = value;
    else runs.push([value, value]);
  }
  return runs;
}

/** The rising `values`, with three or more neighbours as one item: "1 to 5", "9". */
export function runWords(values: readonly number[], name: (value: number) => string = String) {
  return runsOf(values).flatMap(([from, to]) => {
    if (to - from > 1) return [`${name(from)} to ${name(to)}`];
    return from === to ? [name(from)] : [name(from), name(to)];
  });
}

/** "day 1", "days 1 and 15". */
export function numberedWords(unit: string, values: readonly number[]): string {
  return `${unit}${values.length > 1 ? 's' : ''} ${listWords(runWords(values))}`;
}

/** "every day", "every 2 days". */
export function everyWords(amount: number, unit: string): string {
  return amount === 1 ? `every ${unit}` : `every ${amount} ${unit}s`;
}

/** "third", "21st", and from the end "last", "second to last". */
export function ordinalWords(place: number): string {
  if (place < 0) return place === -1 ? 'last' : `${ordinalWords(-place)} to last`;
  const suffix = Math.floor(place / 10) % 10 === 1 ? 'th' : ['th', 'st', 'nd', 'rd'][place % 10];
  return ORDINALS[place - 1] ?? `${place}${suffix ?? 'th'}`;
}

import { ORDINALS } from '../time/civil.ts';

/** Joins items as in "a", "a and b" or "a, b and c". */
export function joinList(items: readonly string[], joiner = 'and'): string {
  if (items.length < 2) return items.join('');
  return `${items.slice(0, -1).join(', ')} ${joiner} ${items.at(-1)}`;
}

/** Groups ascending `values` into ranges of consecutive numbers. */
export function consecutiveRanges(values: readonly number[]): [from: number, to: number][] {
  const ranges: [number, number][] = [];
  for (const value of values) {
    const range = ranges.at(-1);
    if (range?.[1] === value - 1) range[1] = value;
    else ranges.push([value, value]);
  }
  return ranges;
}

/** Names ascending `values`. Three or more consecutive values become one item, such as "1 to 5". */
export function describeRanges(
  values: readonly number[],
  name: (value: number) => string = String,
) {
  return consecutiveRanges(values).flatMap(([from, to]) => {
    if (to - from > 1) return [`${name(from)} to ${name(to)}`];
    return from === to ? [name(from)] : [name(from), name(to)];
  });
}

/** For example "day 1" or "days 1 and 15". */
export function describeNumbered(unit: string, values: readonly number[]): string {
  return `${unit}${values.length > 1 ? 's' : ''} ${joinList(describeRanges(values))}`;
}

/** For example "every day" or "every 2 days". */
export function describeEvery(amount: number, unit: string): string {
  return amount === 1 ? `every ${unit}` : `every ${amount} ${unit}s`;
}

/** For example "third" or "21st". A negative position reads as "last" or "second to last". */
export function ordinal(position: number): string {
  if (position < 0) return position === -1 ? 'last' : `${ordinal(-position)} to last`;
  const suffix =
    Math.floor(position / 10) % 10 === 1 ? 'th' : ['th', 'st', 'nd', 'rd'][position % 10];
  return ORDINALS[position - 1] ?? `${position}${suffix ?? 'th'}`;
}

import { DAY } from '../time/civil.ts';
import { countByShape, EMPTY, joinShapes, type Series } from './series.ts';

/** The instants that are in any of `members`. */
export function union(members: Series[]): Series {
  if (members.length === 1) return members[0] as Series;
  const series: Series = {
    first(from, to) {
      let found: number | undefined;
      for (const member of members) found = member.first(from, found ?? to) ?? found;
      return found;
    },
    last(from, to) {
      let found: number | undefined;
      for (const member of members) found = member.last(found ?? from, to) ?? found;
      return found;
    },
    count: (from, to) => countByShape(series, from, to, (a, b) => countDistinct(members, a, b)),
    shape(from) {
      const shapes = members.map((member) => member.shape(from));
      const { key, to } = joinShapes(shapes);
      const active = shapes.filter((shape) => shape.key !== EMPTY).length;
      // Rates have no natural stretch, and one of a day lets what they share be counted once.
      return {
        key: active === 0 ? EMPTY : key,
        to: active > 1 ? Math.min(to, from + DAY - 1) : to,
      };
    },
  };
  return series;
}

/** Counts the densest member whole, and visits only the instants of the others. */
function countDistinct(members: Series[], from: number, to: number): number {
  const [densest, ...others] = members
    .map((member) => ({ member, size: member.count(from, to) }))
    .filter(({ size }) => size > 0)
    .sort((a, b) => b.size - a.size);
  if (!densest) return 0;
  const counted = [densest.member];
  let count = densest.size;
  for (const { member } of others) {
    for (let at = member.first(from, to); at !== undefined; at = member.first(at + 1, to)) {
      const slot = at;
      if (counted.every((other) => other.first(slot, slot) === undefined)) count++;
    }
    counted.push(member);
  }
  return count;
}

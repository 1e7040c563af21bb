import { DAY } from '../time/civil.ts';
import { countBySegment, EMPTY, joinSegments, type OnWork, type Series } from './series.ts';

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
    count: (from, to, onWork) =>
      countBySegment(series, from, to, (a, b) => countDistinct(members, a, b, onWork)),
    segmentAt(from) {
      const segments = members.map((member) => member.segmentAt(from));
      const { key, to } = joinSegments(segments);
      const active = segments.filter((segment) => segment.key !== EMPTY).length;
      // A fixed rate's segment never ends. Cutting it at a day lets counts of overlaps be reused.
      return {
        key: active === 0 ? EMPTY : key,
        to: active > 1 ? Math.min(to, from + DAY - 1) : to,
      };
    },
  };
  return series;
}

/** Counts the densest member directly, and visits only the instants of the other members. */
function countDistinct(members: Series[], from: number, to: number, onWork?: OnWork): number {
  onWork?.(members.length);
  const [densest, ...others] = members
    .map((member) => ({ member, size: member.count(from, to, onWork) }))
    .filter(({ size }) => size > 0)
    .sort((a, b) => b.size - a.size);
  if (!densest) return 0;
  const counted = [densest.member];
  let count = densest.size;
  for (const { member } of others) {
    for (let at = member.first(from, to); at !== undefined; at = member.first(at + 1, to)) {
      const slot = at;
      onWork?.(counted.length);
      if (counted.every((other) => other.first(slot, slot) === undefined)) count++;
    }
    counted.push(member);
  }
  return count;
}

import { DulyError } from '@duly/errors';
import { expect, test } from 'vitest';
import { countSlots, isSlot, nextRuns, previousRuns } from '../src/queries.ts';
import cases from './cases/when.json' with { type: 'json' };

for (const { schedule, from, count, next, refused } of cases) {
  const name = JSON.stringify(schedule);
  if (refused) {
    test(`${name} is refused (${refused})`, () => {
      const query = () => nextRuns(schedule, { from, count });
      expect(query).toThrow(DulyError);
      expect(query).toThrow(/suggest (.+)/.exec(refused)?.[1] ?? JSON.stringify(schedule.when));
    });
    continue;
  }
  test(`${name} has the listed slots after ${from}, searching forward or backward`, () => {
    const slots = next.map((text) => new Date(text));
    const until = slots.at(-1);
    expect(nextRuns(schedule, { from, count })).toEqual(slots);
    expect(countSlots(schedule, { from, to: until })).toBe(slots.length);
    expect(slots.filter((slot) => isSlot(schedule, slot, { from }))).toEqual(slots);
    const back = { from: until.getTime() + 1, count: slots.length };
    expect(previousRuns({ ...schedule, createdAt: from }, back)).toEqual(slots.toReversed());
  });
}

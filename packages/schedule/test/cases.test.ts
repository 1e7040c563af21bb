import { DulyError } from '@duly/errors';
import { expect, test } from 'vitest';
import { countSlots, isSlot, nextRuns, previousRuns } from '../src/index.ts';
import cases from './cases/when.json' with { type: 'json' };

for (const { schedule, from, count, next, refused } of cases) {
  const name = JSON.stringify(schedule);
  if (refused) {
    test(`${name} is refused (${refused})`, () => {
      const ask = () => nextRuns(schedule, { from, count });
      expect(ask).toThrow(DulyError);
      expect(ask).toThrow(/suggest (.+)/.exec(refused)?.[1] ?? JSON.stringify(schedule.when));
    });
    continue;
  }
  test(`${name} has its slots after ${from}, seen from either side`, () => {
    const slots = next.map((text) => new Date(text));
    const until = slots.at(-1);
    expect(nextRuns(schedule, { from, count })).toEqual(slots);
    expect(countSlots(schedule, { from, to: until })).toBe(slots.length);
    expect(slots.filter((slot) => isSlot(schedule, slot, { from }))).toEqual(slots);
    const back = { from: until.getTime() + 1, count: slots.length };
    expect(previousRuns({ ...schedule, createdAt: from }, back)).toEqual(slots.toReversed());
  });
}

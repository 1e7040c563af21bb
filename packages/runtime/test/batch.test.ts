import { describe, expect, test } from 'vitest';
import { batched } from '../src/batch.ts';

/** A batched function whose calls end only when the test says so. */
function setUp(options = {}) {
  const batches = [];
  const ends = [];
  const double = batched((items: number[]) => {
    batches.push(items);
    return new Promise((resolve, reject) => {
      ends.push((error) => (error ? reject(error) : resolve(items.map((item) => 2 * item))));
    });
  }, options);
  return { double, batches, ends };
}

const nextTurn = () => new Promise(setImmediate);

describe('batched', () => {
  test('sends a lone item at once, and the items of one tick together', async () => {
    const { double, batches, ends } = setUp();
    const first = double(1);
    await nextTurn();
    const others = [double(2), double(3)];
    await nextTurn();
    expect(batches).toEqual([[1], [2, 3]]);
    for (const end of ends) end();
    expect(await Promise.all([first, ...others])).toEqual([2, 4, 6]);
  });

  test('sends many items as two batches, in order', async () => {
    const { double, batches, ends } = setUp();
    const items = Array.from({ length: 51 }, (_, index) => index);
    const results = items.map(double);
    await nextTurn();
    expect(batches).toEqual([items.slice(0, 25), items.slice(25)]);
    for (const end of ends) end();
    expect(await Promise.all(results)).toEqual(items.map((item) => 2 * item));
  });

  test.for([undefined, new Error('Failed.')])(
    'collects items while maxInFlight calls are open, until one ends with %s',
    async (error) => {
      const { double, batches, ends } = setUp({ maxInFlight: 1 });
      for (const item of [1, 2, 3]) {
        double(item).catch(() => {});
        await nextTurn();
      }
      expect(batches).toEqual([[1]]);
      ends[0](error);
      await nextTurn();
      expect(batches).toEqual([[1], [2, 3]]);
    },
  );

  test('sends a full batch even if maxInFlight calls are open', async () => {
    const { double, batches, ends } = setUp({ maxInFlight: 1, maxSize: 2 });
    for (const item of [1, 2, 3, 4]) {
      double(item);
      await nextTurn();
    }
    expect(batches).toEqual([[1], [2, 3]]);
    for (const end of ends) end();
    await nextTurn();
    expect(batches).toEqual([[1], [2, 3], [4]]);
  });
});

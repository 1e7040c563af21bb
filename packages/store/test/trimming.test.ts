import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { trimming } from '../src/runs/trimming.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

test.each([
  [499, 0],
  [1000, 2],
  [10_000, 20],
  [1_000_000, 20],
])('with a count of %i, a burst leaves at most %i runs untrimmed', (count, limit) => {
  const next = trimming({ count, age: 1500 });
  const answers = Array.from({ length: 2 * (limit + 1) }, next);
  const round = [{ count, age: 2 }, ...Array(limit).fill(false)];
  expect(answers).toEqual([...round, ...round]);
});

test('a run that finishes after an idle period always trims, even with a large count', () => {
  const next = trimming({ count: 1_000_000, age: 1000 });
  next();
  vi.advanceTimersByTime(100);
  expect(next()).toEqual({ count: 1_000_000, age: 1 });
});

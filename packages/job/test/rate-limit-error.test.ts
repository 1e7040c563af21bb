import { expect, test } from 'vitest';
import { RateLimitError, requestedHold } from '../src/index.ts';

const HOUR = 3_600_000;
const holdFor = (after, more = {}) =>
  requestedHold(new RateLimitError('429', { after, ...more })).ms;
const dateIn = (ms) => new Date(Date.now() + ms).toUTCString();

test.each([
  ['30s', 30_000],
  ['2h', 2 * HOUR],
  [1500, 1500],
  ['120', 120_000],
  [' 7 ', 7000],
  [['5'], 5000],
  ['86400', HOUR],
  ['9'.repeat(400), HOUR],
  [dateIn(5 * HOUR), HOUR],
])('after: %j holds for %i ms', (after, ms) => {
  expect(holdFor(after)).toBe(ms);
});

test.each([undefined, null, '', '0', 0, -5, '-5', Number.NaN, 'soon', dateIn(-HOUR), {}])(
  'a missing, invalid or past value, such as %j, holds for 1 s',
  (after) => {
    expect(holdFor(after)).toBe(1000);
  },
);

test("maxDelay replaces the cap on a header's value", () => {
  expect(holdFor('86400', { maxDelay: '2h' })).toBe(2 * HOUR);
  expect(holdFor(dateIn(HOUR), { maxDelay: '1m' })).toBe(60_000);
});

test('it keeps its name and cause, and refuses an unknown scope', () => {
  const error = new RateLimitError('429', { cause: 'response' });
  expect(error).toMatchObject({ name: 'RateLimitError', cause: 'response' });
  expect(requestedHold(error)).toEqual({ scope: 'job', ms: 1000, message: '429' });
  expect(() => new RateLimitError('429', { scope: 'queue' })).toThrow('scope');
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hash } from '../src/hash.ts';
import { formatDuration, parseDuration } from '../src/time/duration.ts';
import { parseInstant } from '../src/time/instant.ts';
import { checkTimezone } from '../src/time/zone-name.ts';
import { at, errorOf, SEED } from './support/next-slots.ts';

describe('a duration', () => {
  test.each([
    [0, 0],
    [1.6, 2],
    ['0', 0],
    ['250ms', 250],
    ['1h30m', 5_400_000],
    ['1.5 Hours', 5_400_000],
    ['1 hour and 30 minutes', 5_400_000],
    ['“2\u00a0days”', 172_800_000],
    ['1w', 604_800_000],
  ])('%j is %i ms', (value, ms) => {
    expect(parseDuration(value, 'delay')).toBe(ms);
  });

  test.each([
    [-1, 'cannot be negative'],
    ['-5s', 'cannot be negative'],
    ['30', 'Add a unit'],
    ['1 month', 'give days'],
    ['5 minuts', 'Did you mean "minute"?'],
    ['1,5h', 'but is "1,5h"'],
    ['1h30', 'but is "1h30"'],
    ['', 'but is ""'],
    [Number.NaN, 'but is NaN'],
    [Infinity, 'The longest is'],
    [null, 'but is null'],
  ])('%j is refused with %j', (value, reason) => {
    const { code, message } = errorOf(() => parseDuration(value, 'retry.delay'));
    expect(code).toBe('INVALID_DURATION');
    expect(message).toMatch(/^retry\.delay /);
    expect(message).toContain(reason);
  });

  test('is unchanged by formatting and parsing', () => {
    expect([0, 5_400_000, 90_061_001].map(formatDuration)).toEqual(['0s', '1h30m', '1d1h1m1s1ms']);
    const readsBack = (ms) => parseDuration(formatDuration(ms), 'delay') === ms;
    fc.assert(fc.property(fc.integer({ min: 0, max: 1e13 }), readsBack), { seed: SEED });
  });
});

describe('an instant', () => {
  const timezone = 'Europe/Berlin';

  test.each([
    ['2027-01-01T09:00', '2027-01-01T08:00Z'],
    ['2027-01-01 9am', '2027-01-01T08:00Z'],
    ['2027/1/1', '2026-12-31T23:00Z'],
    ['20270101T090000Z', '2027-01-01T09:00Z'],
    ['2027-01-01T09:00:00.123456−05:30', '2027-01-01T14:30:00.123Z'],
    ['2027‑01‑01T09:00 UTC', '2027-01-01T09:00Z'],
    ['2026-03-29T02:30', '2026-03-29T01:00Z'],
    ['2026-10-25T02:30', '2026-10-25T00:30Z'],
    [new Date(5), '1970-01-01T00:00:00.005Z'],
    [1_767_225_600_000.7, '2026-01-01T00:00Z'],
  ])('%j in Berlin is %s', (value, instant) => {
    expect(parseInstant(value, 'at', { timezone })).toBe(at(instant));
  });

  test('with endOfDay, a date reaches to the end of its day, and a time does not', () => {
    const end = (text) => parseInstant(text, 'endAt', { timezone, endOfDay: true });
    expect(end('2026-03-29')).toBe(at('2026-03-29T21:59:59.999Z'));
    expect(end('2026-03-29T00:00')).toBe(at('2026-03-28T23:00Z'));
  });

  test.each([
    ['01/02/2027', 'ambiguous'],
    ['1.2.27', 'ambiguous'],
    ['2027-02-29', 'from 1 to 28, but is 29'],
    ['2027-13-01', 'from 1 to 12'],
    ['2027-01-01T24:00', 'from 0 to 23'],
    ['2027-01-01T09:00+25:00', 'offset'],
    ['tomorrow', 'Write it as'],
    [1_767_225_600, 'looks like seconds'],
    [1e16, '1900 to 9999'],
    [new Date(Number.NaN), 'Invalid Date'],
    [undefined, 'Give a Date'],
  ])('%j is refused with %j', (value, reason) => {
    const { code, message } = errorOf(() => parseInstant(value, 'startAt'));
    expect(code).toBe('INVALID_DATE');
    expect(message).toMatch(/^startAt /);
    expect(message).toContain(reason);
  });
});

describe('a time zone', () => {
  test.each([
    ['utc', 'UTC'],
    [' europe/berlin\u00a0', 'Europe/Berlin'],
    ['asia/kolkata', 'Asia/Kolkata'],
    ['Europe/Kyiv', 'Europe/Kyiv'],
    ['US/Eastern', 'US/Eastern'],
  ])('%j is stored as %s', (value, name) => {
    expect(checkTimezone(value)).toBe(name);
  });

  test.each([
    ['Europe/Berlim', 'Did you mean "Europe/Berlin"?'],
    ['Asia/Berlin', 'Did you mean "Europe/Berlin"?'],
    ['new york', 'Did you mean "America/New_York"?'],
    ['BST', 'abbreviation'],
    ['+01:00', 'offset'],
    [1, 'but is 1'],
  ])('%j is refused with %j', (value, reason) => {
    expect(errorOf(() => checkTimezone(value))).toMatchObject({
      code: 'INVALID_TIMEZONE',
      message: expect.stringContaining(reason),
    });
  });
});

describe('the hash', () => {
  test('never changes', () => {
    expect(['', 'a', 'weekday-report', 'größe😀'].map(hash)).toMatchInlineSnapshot(`
      [
        2872998923,
        444641715,
        3533572139,
        4292078765,
      ]
    `);
  });

  test('spreads similar texts evenly, in its low and its high bits', () => {
    const hashes = Array.from({ length: 16_000 }, (_, index) => hash(`job-${index}`));
    for (const bucketOf of [(value) => value % 16, (value) => value >>> 28]) {
      const sizes = new Array(16).fill(0);
      for (const value of hashes) sizes[bucketOf(value)]++;
      expect(sizes.filter((size) => Math.abs(size - 1000) > 120)).toEqual([]);
    }
  });
});

import { expect, test } from 'vitest';
import { countSlots, previousRuns } from '../src/queries.ts';
import { errorOf, FROM, next, shortIso } from './support/next-slots.ts';

test.each([
  ['@daily', ['2026-01-04..2026-01-09', '2026-01-01…2026-01-05'], '2026-01-10T00:00'],
  ['@hourly', ['2026-01-01T00:30..2026-01-01T03:00'], '2026-01-01T04:00'],
  ['@hourly', ['2026-01-01T02:00+01:00'], '2026-01-01T02:00'],
  ['@daily', ['2026-01-01..8999-12-31'], '9000-01-01T00:00'],
  ['every 7s', ['0 0 * * *'], '2026-01-01T00:01:03'],
  ['every 700ms', ['0-1 * * * * *'], '2026-01-01T00:00:02.100'],
  ['* * * * * *', ['* * * JAN-NOV *'], '2026-12-01T00:00'],
  ['*/2 * * * * *', ['*/2 * * * JAN *'], '2026-02-01T00:00'],
  ['@hourly', ['TZ=Asia/Tokyo * 9-17 * * *'], '2026-01-01T09:00'],
  ['CRON_TZ=Asia/Tokyo 0 6 * * *', ['2026-01-02'], '2026-01-02T21:00'],
])('%j except %j is first due at %s', (when, except, slot) => {
  expect(next({ when, except }, 1)).toEqual([slot]);
});

test('the previous slot is found even if a long exception follows it', () => {
  const schedule = { when: '* * * * * *', except: ['* * * FEB-DEC *'] };
  expect(previousRuns(schedule, { from: FROM, count: 1 }).map(shortIso)).toEqual([
    '2025-01-31T23:59:59',
  ]);
});

test('a list with exceptions is counted over decades without visiting each slot', () => {
  const schedule = {
    when: ['* * * * * *', 'every 1500ms', '@daily'],
    except: ['* * * * SUN', '2026-01-02'],
    startAt: FROM,
  };
  const days = 28 * 365.25;
  const allowedDays = days - days / 7 - 1;
  expect(countSlots(schedule, { from: '2025-01-01', to: '2053-12-31' })).toBe(
    allowedDays * (86_400 + 28_800),
  );
});

test('slots that are excepted still use up COUNT', () => {
  expect(next({ when: 'FREQ=DAILY;COUNT=2', except: ['2026-01-02'] })).toEqual([
    '2026-01-03T00:00',
  ]);
});

test('a schedule that ends within its exceptions is finished, and is not refused', () => {
  expect(next({ when: 'at 2026-01-04', except: ['* * * * SUN'] })).toEqual([]);
  expect(next({ when: '@daily', except: ['* * * JAN *'], endAt: '2026-01-20' })).toEqual([]);
});

test.each([
  ['0 9 * * *', ['0 9 * * *']],
  ['@yearly', ['* * * JAN *']],
  ['every 5m after finish', ['* * * * *']],
  ['every 101ms', ['*/2 * * * * *', '1-59/2 * * * * *']],
])('%j except %j is refused as never due', (when, except) => {
  expect(errorOf(() => next({ when, except })).message).toContain('except covers every slot');
});

test.each([
  [20261224, 'except must be a list'],
  [[new Date(0)], 'except must be a list'],
  [['24/12/2026'], 'except[0] "24/12/2026": The order of day and month is ambiguous'],
  [['2026-12-26..2026-12-24'], 'ends before it starts'],
  [['2026-12-24 - 2026-12-26'], '".." between'],
  [['2026-12-24', 'every monday'], 'except[1] "every monday": It must be a date'],
  [new Array(1001).fill('2026-12-24'), 'the limit is 1000'],
])('bad except %# is refused with its reason', (except, reason) => {
  expect(errorOf(() => next({ when: '@daily', except })).message).toContain(reason);
});

test('a single exception may be given without a list', () => {
  const options = { from: '2026-01-01T00:00Z', to: '2026-01-04T00:00Z' };
  expect(countSlots({ when: '@daily', except: '2026-01-02' }, options)).toBe(2);
});

test("dates with no offset are in the zone of a rule's CRON_TZ, as exceptions are", () => {
  const schedule = { when: 'CRON_TZ=America/New_York 0 22 * * *', endAt: '2026-01-02' };
  expect(next({ ...schedule, startAt: '2026-01-02' }, 5)).toEqual(['2026-01-03T03:00']);
  expect(countSlots(schedule, { from: '2026-01-01', to: '2026-01-01' })).toBe(1);
});

import { expect, test } from 'vitest';
import { countSlots, isSlot, nextRuns, previousRuns } from '../src/queries.ts';
import { createTimeline } from '../src/timeline.ts';
import { whenText } from '../src/when/when-text.ts';
import { at, errorOf, FROM, next, shortIso } from './support/next-slots.ts';

test('a whole stored schedule is accepted, and its creation is the anchor', () => {
  const stored = {
    ...{ id: 'sync', job: 'sync', input: {}, tags: [], description: '', source: 'jobs' },
    ...{ state: 'active', running: 0, runCount: 3, nextRunAt: new Date(), lastRun: undefined },
    ...{ limit: 5, jitter: 0, missed: 'latest', overlap: 'skip', startWithin: 1, warnings: [] },
    ...{ when: 'every 1h', endAt: null, createdAt: new Date('2025-06-01T09:25Z'), updatedAt: 0 },
  };
  expect(next(stored, 1)).toEqual(['2026-01-01T00:25']);
  expect(previousRuns(stored, { from: '2025-06-01T11:00' }).map(shortIso)).toEqual([
    '2025-06-01T10:25',
  ]);
});

test.each([
  ['timeZone', 'timezone'],
  ['tz', 'timezone'],
  ['cron', 'when'],
  ['start_at', 'startAt'],
  ['endDate', 'endAt'],
  ['exept', 'except'],
])('the option %s is refused, with %s suggested', (key, meant) => {
  expect(errorOf(() => next({ when: '@daily', [key]: 'x' }))).toMatchObject({
    code: 'UNKNOWN_OPTION',
    message: expect.stringContaining(`Did you mean "${meant}"?`),
  });
});

test.each([
  [{ days: 'and' }, {}, 'INVALID_OPTION', 'days must be one of either, both, but is "and"'],
  [{ dst: { gap: 'skpi' } }, {}, 'INVALID_OPTION', 'Did you mean "skip"?'],
  [{ dst: { repeats: 'once' } }, {}, 'UNKNOWN_OPTION', 'Did you mean "repeat"?'],
  [{ dst: 'skip' }, {}, 'INVALID_OPTION', 'dst must be an object'],
  [{ id: 7 }, {}, 'INVALID_ID', 'id must be text'],
  [{ startAt: '2027-01-02', endAt: '2027-01-01' }, {}, 'INVALID_OPTION', 'before startAt'],
  [{ when: 5 }, {}, 'INVALID_WHEN', 'when must be text'],
  [{ when: [] }, {}, 'INVALID_WHEN', 'empty list'],
  [{ when: [['@daily']] }, {}, 'INVALID_WHEN', 'when[0] must be text'],
  [{ when: '@daily'.padEnd(1001) }, {}, 'LIMIT_EXCEEDED', 'the limit is 1000'],
  [{ when: new Array(101).fill('@daily') }, {}, 'LIMIT_EXCEEDED', 'the limit is 100'],
  [{}, { count: 1.5 }, 'INVALID_OPTION', 'count must be a whole number'],
  [{}, { cuont: 1 }, 'UNKNOWN_OPTION', 'Did you mean "count"?'],
  [{}, { from: undefined }, 'INVALID_DATE', 'from must be a date'],
])('bad input %# is refused with its code and reason', (schedule, options, code, reason) => {
  const error = errorOf(() =>
    nextRuns({ when: '@daily', ...schedule }, { from: FROM, ...options }),
  );
  expect(error).toMatchObject({ code, message: expect.stringContaining(reason) });
});

test('text is stored as it was given', () => {
  expect(whenText([' “@Daily” '])).toEqual([' “@Daily” ']);
});

test('dates with no offset are in the zone of the schedule', () => {
  const schedule = { when: '0 9 * * *', timezone: 'Asia/Tokyo' };
  expect(isSlot(schedule, '2026-01-05T09:00', { from: FROM })).toBe(true);
  expect(isSlot(schedule, '2026-01-05T09:00:00.001', { from: FROM })).toBe(false);
  expect(countSlots(schedule, { from: '2026-01-01', to: '2026-01-31' })).toBe(31);
});

test('startAt and endAt may each be a slot', () => {
  const bounds = { startAt: '2026-02-01T00:00', endAt: '2026-02-02T00:00' };
  expect(next({ when: '@daily', ...bounds })).toEqual(['2026-02-01T00:00', '2026-02-02T00:00']);
});

test('a list of one-time slots is sorted, and past and duplicate slots are dropped', () => {
  const when = ['at 2027-01-01T10:00+01:00', 'at 2020-01-01', 'at 2026-06-01', 'at 2027-01-01 9am'];
  expect(next(when)).toEqual(['2026-06-01T00:00', '2027-01-01T09:00']);
});

test('@reboot adds no slot, alone or in a list', () => {
  const timeline = (when) => createTimeline({ when }, { anchor: at(FROM) });
  expect([timeline(['@daily', '@REBOOT']).atStart, timeline('@daily').atStart]).toEqual([
    true,
    false,
  ]);
  expect(next('@reboot')).toEqual([]);
  expect(next(['@reboot', '@daily'])).toEqual(next('@daily'));
});

test('there is no slot after the year 9999', () => {
  expect(next('@daily', 3, '9999-12-30')).toEqual(['9999-12-31T00:00']);
});

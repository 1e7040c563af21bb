import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeSchedule } from '../src/queries.ts';
import { createTimeline } from '../src/timeline.ts';
import { timingWarnings } from '../src/warnings.ts';
import { at, errorOf, FROM, next, SEED } from './support/next-slots.ts';

const HOUR = 3_600_000;
const now = at(FROM);

test('schedules with one cron rule and zone share a timeline', () => {
  const timeline = (id, anchor) => createTimeline({ id, when: '5 4 * * *' }, { anchor });
  expect(timeline('a', now)).toBe(timeline('b', now + 1));
});

test.each(['H H * * *', 'h h * * *', 'Ｈ Ｈ * * *', 'TZ=UTC H H * * *'])(
  '%j gives each id its own slots, whichever id was queried first',
  (when) => {
    const firsts = ['backup', 'report', 'backup'].map((id) => next({ when, id }, 1)[0]);
    expect(firsts).toEqual(['2026-01-01T01:14', '2026-01-01T18:41', '2026-01-01T01:14']);
    expect(errorOf(() => next(when)).message).toContain('give an id');
  },
);

test('a warning that one caller adds to its list does not reach the next', () => {
  const warnings = () => timingWarnings({ when: '* 7 * * *' }, { from: now });
  warnings().push('mine');
  warnings().push('mine');
  expect(warnings()).toEqual([expect.stringContaining('every minute of each hour')]);
});

test('a custom rule is called again when the same query is repeated', () => {
  const holidays = [new Date(now + 2 * HOUR)];
  const rules = { holiday: (after) => holidays.find((day) => day > after) };
  const timeline = createTimeline({ when: 'rule holiday' }, { anchor: now, rules });
  expect(timeline.next(now)).toBe(now + 2 * HOUR);
  holidays.unshift(new Date(now + HOUR));
  expect(timeline.next(now)).toBe(now + HOUR);
});

test("earlier queries never change a schedule's slots, description or warnings", () => {
  const rarely = (value) => fc.constantFrom(undefined, undefined, undefined, undefined, value);
  const instant = fc.constantFrom(
    now,
    now + 1234,
    at('2026-01-31T07:20Z'),
    at('2026-06-01T00:00Z'),
  );
  const query = fc.record({
    timing: fc.record({
      when: fc.constantFrom(
        ...['30 2 * * *', '0 0 13 * FRI', 'TZ=Asia/Tokyo 30 2 * * *', 'H 2 * * *', '0 0 H * *'],
        ...['every 90m', 'every month', 'FREQ=DAILY;BYHOUR=2', 'every 1m to 5m', 'rule mine'],
        'at 2026-03-29T02:30',
      ),
      id: fc.constantFrom('a', 'b'),
      timezone: fc.constantFrom(undefined, 'Europe/Berlin', 'America/New_York', 'Etc/GMT+5'),
      startAt: rarely(at('2026-02-01T05:00Z')),
      endAt: rarely(at('2026-03-01T00:00Z')),
      except: rarely(['* * * JAN *']),
      days: rarely('both'),
      dst: rarely({ gap: 'skip' }),
    }),
    anchor: instant,
    from: instant,
    period: fc.constantFrom(100 * HOUR, 700 * HOUR),
  });
  const answer = (timing, { anchor, from, period }) => {
    const mine = (after) => new Date((Math.floor(after / period) + 1) * period);
    const timeline = createTimeline(timing, { anchor, rules: { mine } });
    return {
      next: timeline.next(from),
      previous: timeline.previous(from),
      count: timeline.count(from, at('2026-07-01T00:00Z')),
      afterRun: timeline.slotAfterRun(from),
      description: describeSchedule({ ...timing, createdAt: anchor }),
      warnings: timingWarnings(timing, { from, anchor }),
    };
  };
  // An empty `dst` has no effect on the slots, but it bypasses the cache of timings.
  const agrees = ({ timing, ...rest }) => {
    expect(answer(timing, rest)).toEqual(answer({ ...timing, dst: timing.dst ?? {} }, rest));
  };
  fc.assert(fc.property(query, agrees), { seed: SEED, numRuns: 1500 });
});

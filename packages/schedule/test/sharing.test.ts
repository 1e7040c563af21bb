import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createTimeline, describeSchedule, timingWarnings } from '../src/index.ts';
import { at, errorOf, FROM, next, SEED } from './support/ask.ts';

const HOUR = 3_600_000;
const now = at(FROM);

test('schedules with one cron rule and zone share a timeline', () => {
  const timeline = (id, anchor) => createTimeline({ id, when: '5 4 * * *' }, { anchor });
  expect(timeline('a', now)).toBe(timeline('b', now + 1));
});

test.each(['H H * * *', 'h h * * *', 'Ｈ Ｈ * * *', 'TZ=UTC H H * * *'])(
  '%j gives each id its own slots, whichever asked first',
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

test('a custom rule is asked again when the same question is repeated', () => {
  const holidays = [new Date(now + 2 * HOUR)];
  const rules = { holiday: (after) => holidays.find((day) => day > after) };
  const timeline = createTimeline({ when: 'rule holiday' }, { anchor: now, rules });
  expect(timeline.next(now)).toBe(now + 2 * HOUR);
  holidays.unshift(new Date(now + HOUR));
  expect(timeline.next(now)).toBe(now + HOUR);
});

test("no schedule gets another's slots, words or warnings, whatever was asked before", () => {
  const rarely = (value) => fc.constantFrom(undefined, undefined, undefined, undefined, value);
  const instant = fc.constantFrom(
    now,
    now + 1234,
    at('2026-01-31T07:20Z'),
    at('2026-06-01T00:00Z'),
  );
  const question = fc.record({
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
      rest: timeline.restAfter(from),
      words: describeSchedule({ ...timing, createdAt: anchor }),
      warnings: timingWarnings(timing, { from, anchor }),
    };
  };
  // An empty `dst` means nothing, but a timing that has one is never shared.
  const agrees = ({ timing, ...rest }) => {
    expect(answer(timing, rest)).toEqual(answer({ ...timing, dst: timing.dst ?? {} }, rest));
  };
  fc.assert(fc.property(question, agrees), { seed: SEED, numRuns: 1500 });
});

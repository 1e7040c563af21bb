import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { describeSchedule } from '../src/queries.ts';
import { parseInstant } from '../src/time/instant.ts';
import { createTimeline } from '../src/timeline.ts';
import { readClock, walkClock } from './support/clock-walk.ts';
import { anyException, anyRule } from './support/generated-rules.ts';
import { at, next, SEED } from './support/next-slots.ts';

const CHANGES = [
  ['America/New_York', '2026-03-08T07:00Z', 'skips an hour'],
  ['America/New_York', '2026-11-01T06:00Z', 'repeats an hour'],
  ['Australia/Lord_Howe', '2026-10-03T15:30Z', 'skips half an hour'],
  ['Australia/Lord_Howe', '2026-04-04T15:00Z', 'repeats half an hour'],
  ['America/Santiago', '2026-09-06T04:00Z', 'skips midnight'],
  ['America/Santiago', '2026-04-05T03:00Z', 'goes back at midnight'],
  ['America/Havana', '2026-11-01T05:00Z', 'repeats midnight'],
  ['America/St_Johns', '2010-11-07T02:31Z', 'goes back into the day before'],
  ['Antarctica/Troll', '2026-10-25T01:00Z', 'repeats two hours'],
  ['Pacific/Apia', '2011-12-30T10:00Z', 'skips a whole day'],
  ['Pacific/Kwajalein', '1969-09-30T13:00Z', 'repeats 23 hours'],
  ['Africa/Sao_Tome', '2019-01-01T01:00Z', 'goes back as a year begins'],
  ['Europe/Berlin', '2345-03-25T01:00Z', 'skips an hour centuries from now'],
];

describe.each(CHANGES)('%s at %s %s', (timezone, change) => {
  test('next, previous, count, lastIn and has agree with a minute-by-minute simulation', () => {
    const ticks = readClock(timezone, at(change));
    const offsets = ticks.map(({ instant, shown }) => shown - instant);
    expect(offsets[2880]).not.toBe(offsets[2879]);

    const [startAt, endAt] = [ticks[0].instant, ticks.at(-1).instant];
    const instant = fc.oneof(
      fc.integer({ min: startAt - 1, max: endAt + 1 }),
      fc.integer({ min: -1, max: 1 }).map((ms) => at(change) + ms),
      fc.integer({ min: -130, max: 130 }).map((minutes) => at(change) + minutes * 60_000),
    );
    const scenario = fc.record({
      rules: fc.array(anyRule(ticks[0]), { minLength: 1, maxLength: 3 }),
      exceptions: fc.array(anyException(at(change)), { maxLength: 2 }),
      dst: fc.record({
        gap: fc.constantFrom('run', 'skip'),
        repeat: fc.constantFrom('once', 'twice'),
      }),
      probes: fc.array(fc.tuple(instant, instant), { minLength: 6, maxLength: 6 }),
    });
    const agrees = ({ rules, exceptions, dst, probes }) => {
      const [when, except] = [rules, exceptions].map((list) => list.map(({ text }) => text));
      const timing = { when, except, dst, timezone, startAt, endAt };
      const timeline = createTimeline(timing, { anchor: 0 });
      const isExcepted = (shown) => exceptions.some(({ matches }) => matches(shown));
      const slots = walkClock(ticks, rules, dst, isExcepted);

      const found = [];
      for (let slot = timeline.next(0 - 2 ** 40); slot !== undefined; slot = timeline.next(slot)) {
        found.push(slot);
      }
      expect(found.join()).toBe(slots.join());
      expect(timeline.count(startAt - 1, endAt)).toBe(slots.length);
      for (const [after, until] of probes) {
        const inside = slots.filter((slot) => slot > after && slot <= until);
        expect({
          next: timeline.next(after),
          previous: timeline.previous(until),
          count: timeline.count(after, until),
          lastIn: timeline.lastIn(after, until),
          has: timeline.has(after),
        }).toEqual({
          next: slots.find((slot) => slot > after),
          previous: slots.findLast((slot) => slot < until),
          count: inside.length,
          lastIn: inside.at(-1),
          has: slots.includes(after),
        });
      }
    };
    fc.assert(fc.property(scenario, agrees), { seed: SEED + at(change), numRuns: 60 });
  });
});

describe('in New York', () => {
  const timezone = 'America/New_York';

  test('a one-time slot happens once, whatever dst says', () => {
    const dst = { gap: 'skip', repeat: 'twice' };
    expect(next({ when: 'at 2026-03-08T02:30', timezone, dst })).toEqual(['2026-03-08T07:00']);
    expect(next({ when: 'at 2026-11-01T01:30', timezone, dst })).toEqual(['2026-11-01T05:30']);
  });

  test('a DTSTART that the clock skips keeps its time on later days', () => {
    expect(next({ when: 'DTSTART:20260308T023000 RRULE:FREQ=DAILY;COUNT=2', timezone })).toEqual([
      '2026-03-08T07:00',
      '2026-03-09T06:30',
    ]);
  });

  test('@hourly follows the clock through a repeated hour', () => {
    expect(next({ when: '@hourly', timezone }, 3, '2026-11-01T04:30Z')).toEqual([
      '2026-11-01T05:00',
      '2026-11-01T06:00',
      '2026-11-01T07:00',
    ]);
  });

  test('an exception for a skipped time does not remove the slot that follows the jump', () => {
    const schedule = { when: '0 3 * * *', except: ['30 2 * * *'], timezone };
    expect(next(schedule, 1, '2026-03-08T00:00Z')).toEqual(['2026-03-08T07:00']);
  });
});

describe("the host's TZ", () => {
  afterEach(() => vi.unstubAllEnvs());

  test('does not affect any result', () => {
    const when = ['30 2 * * *', 'every month', 'at 2026-03-08T02:30', 'RRULE:FREQ=WEEKLY'];
    const hosts = ['UTC', 'Pacific/Kiritimati', 'America/New_York'];
    const offsets = new Set();
    const answers = hosts.map((host, index) => {
      vi.stubEnv('TZ', host);
      offsets.add(new Date().getTimezoneOffset());
      // Each host gets its own spelling and its own alias of the zone, to bypass the caches.
      const pad = ' '.repeat(index);
      const timezone = ['Europe/London', 'Europe/Belfast', 'GB'][index];
      const schedule = { when: when.map((text) => text + pad), except: [`2026-03-10${pad}`] };
      return [
        next({ ...schedule, timezone }, 200),
        next(schedule, 200),
        describeSchedule({ ...schedule, startAt: '2026-01-31T23:30' }),
        parseInstant('2026-03-08T02:30', 'at'),
      ];
    });
    expect(offsets.size).toBe(hosts.length);
    expect(answers).toEqual(hosts.map(() => answers[0]));
  });
});

import { DulyError } from '@duly/errors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as schedule from '../src/index.ts';
import examples from './cases/rfc5545.json' with { type: 'json' };
import cases from './cases/when.json' with { type: 'json' };
import { at, FROM, SEED } from './support/next-slots.ts';

const TEXTS = [
  ...cases.flatMap((one) => one.schedule.when),
  ...examples.map(({ rule }) => `RRULE:${rule}`),
  'H(1-5)/2 H H H H',
  'every 1m to 5m after finish',
  'every year on jan 15, feb -1 at noon',
  'every 2 months on first mon, last fri at 9pm',
  'FREQ=HOURLY;INTERVAL=5;BYMINUTE=1,2;BYDAY=SU;BYSETPOS=-1;COUNT=40',
  '2026-12-24T10:00..2026-12-26',
  'cron(0/15 10 ? * 2#1,6L 2026-2030)',
  'rate(5 days)',
  'Mon..Fri 2027-*~03/2 04:00:30 UTC',
  'R/2027-03-01T13:00:00+01:00/P1DT2H',
  '2nd,third mon of march 17:00 # yearly',
  'every 5 minutes from 10:00 to 14:00',
  'BEGIN:VEVENT\nDTSTART;TZID=Tokyo Standard Time:20260105T090000\nRRULE:FREQ=DAILY;COUNT=9\nEXDATE:20260106T000000Z,20260107\nRDATE:20260105T120000\nEND:VEVENT',
];
const WORDS = [...new Set(TEXTS.flatMap((text) => text.split(/\b/)))].concat(
  ['', '0', '-1', '366', '1e9', '9'.repeat(30), '9'.repeat(400), '\0', '\ud800', 'İ', '😀'],
  ['constructor', '__proto__', 'NaN', 'Infinity', 'rule', '@reboot', '..', '"'],
);

const edit = fc.tuple(
  fc.nat(),
  fc.nat(1),
  fc.oneof(fc.constantFrom(...WORDS), fc.nat(60).map(String)),
);
const mutated = fc
  .tuple(fc.constantFrom(...TEXTS), fc.array(edit, { maxLength: 3 }))
  .map(([text, edits]) => {
    const words = text.split(/\b/);
    for (const [place, cut, word] of edits) words.splice(place % words.length, cut, word);
    return words.join('');
  });
const text = fc.oneof(
  { arbitrary: mutated, weight: 8 },
  fc.array(fc.constantFrom(...WORDS)).map((words) => words.join(' ')),
  fc.string({ unit: 'binary' }),
);

function orRefused(action) {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof DulyError)) throw error;
    return undefined;
  }
}

test('any text is refused with a DulyError, or has slots that agree with each other', () => {
  let accepted = 0;
  const zone = fc.constantFrom('UTC', 'America/Santiago', 'Australia/Lord_Howe');
  const rare = (value) =>
    fc.oneof(
      { arbitrary: fc.constant([]), weight: 6 },
      value.map((one) => [one]),
    );
  const holds = (first, more, except, timezone) => {
    const when = [first, ...more];
    const timing = { id: 'a', when, except, timezone };
    const timeline = orRefused(() => schedule.createTimeline(timing, { anchor: at(FROM) }));
    if (!timeline || timeline.missingRules.length > 0) return;
    accepted++;
    const sentences = [
      schedule.describeSchedule(timing),
      ...schedule.scheduleWarnings(timing, { from: FROM }),
    ];
    expect(sentences.join().replace(/"[^"]*"/g, '')).not.toMatch(/undefined|NaN|\[object/);
    let after = at(FROM);
    for (let index = 1; index <= 3; index++) {
      const slot = timeline.next(after);
      if (slot === undefined) break;
      expect([slot > after, timeline.has(slot), timeline.previous(slot + 1)]).toEqual([
        true,
        true,
        slot,
      ]);
      expect(timeline.next(Math.floor((after + slot) / 2))).toBe(slot);
      expect(timeline.count(at(FROM), slot)).toBe(index);
      after = slot;
    }
  };
  fc.assert(fc.property(text, rare(text), rare(text), zone, holds), { seed: SEED, numRuns: 6000 });
  expect(accepted).toBeGreaterThan(500);
});

test('any value in any option gives either a result or a DulyError', () => {
  const value = fc.oneof(
    fc.anything({ withDate: true, withBigInt: true, withNullPrototype: true }),
    text,
  );
  const field = fc.constantFrom(
    ...['id', 'when', 'timezone', 'startAt', 'endAt', 'except', 'days', 'dst', 'createdAt'],
  );
  const neverCrashes = (name, option, bad) => {
    const attempts = [
      () => schedule.nextRuns({ when: 'every day', [name]: bad }, { from: FROM }),
      () => schedule.nextRuns({ when: 'rule a' }, { from: FROM, [option]: bad }),
      () => schedule.nextRuns(bad, { from: FROM }),
      () => schedule.nextRuns({ when: '@daily' }, bad),
      () => schedule.parseDuration(bad, 'delay'),
    ];
    for (const attempt of attempts) expect(() => orRefused(attempt)).not.toThrow();
  };
  const option = fc.constantFrom('from', 'count', 'rules');
  fc.assert(fc.property(field, option, value, neverCrashes), { seed: SEED, numRuns: 1000 });
});

import fc from 'fast-check';
import { DAY, MINUTE } from './clock-walk.ts';

// Each generated rule has `text` for the package, and an equivalent predicate for `walkClock`.

const between = (min, max) => fc.integer({ min, max });
const two = (number) => String(number).padStart(2, '0');
const minuteOfDay = (shown) => shown.getUTCHours() * 60 + shown.getUTCMinutes();
const dayOf = (shown) => Math.floor(shown.getTime() / DAY);

// Clocks change in the small hours and at midnight.
const hour = fc.oneof(fc.constantFrom(23, 0, 1, 2, 3), between(0, 23));
const minute = fc.oneof(fc.constantFrom(0, 15, 30, 45), between(0, 59));
const some = (value) => fc.array(value, { minLength: 1, maxLength: 3 });
const ANY = { text: '*', has: () => true };

function field(value, size) {
  return fc.oneof(
    fc.constant(ANY),
    between(2, size).map((step) => ({ text: `*/${step}`, has: (n) => n % step === 0 })),
    some(value).map((list) => ({ text: list.join(), has: (n) => list.includes(n) })),
    fc.tuple(value, value).map(([from, to]) => ({
      text: `${from}-${to}`,
      has: (n) => (from <= to ? n >= from && n <= to : n >= from || n <= to),
    })),
  );
}

const cronRule = fc
  .tuple(field(minute, 60), field(hour, 24), fc.oneof(fc.constant(ANY), field(between(0, 6), 7)))
  .map(([minutes, hours, weekdays]) => ({
    text: `${minutes.text} ${hours.text} * * ${weekdays.text}`,
    isTimeOfDayRule: minutes.text[0] !== '*' && hours.text[0] !== '*',
    matches: (shown) =>
      minutes.has(shown.getUTCMinutes()) &&
      hours.has(shown.getUTCHours()) &&
      weekdays.has(shown.getUTCDay()),
  }));

/** `anchor` is the tick that `startAt` names. */
export function anyRule(anchor) {
  const elapsed = (instant) => (instant - anchor.instant) / MINUTE;
  const isNthDay = (shown, days) => (dayOf(shown) - dayOf(anchor.shown)) % days === 0;
  return fc.oneof(
    { arbitrary: cronRule, weight: 3 },
    between(1, 200).map((minutes) => ({
      text: `every ${minutes}m`,
      matches: (_, instant) => elapsed(instant) % minutes === 0,
    })),
    fc.tuple(between(1, 3), some(fc.tuple(hour, minute))).map(([days, times]) => ({
      text: `every ${days} days at ${times.map(([h, m]) => `${two(h)}:${two(m)}`).join()}`,
      isTimeOfDayRule: true,
      matches: (shown) =>
        isNthDay(shown, days) && times.some(([h, m]) => h * 60 + m === minuteOfDay(shown)),
    })),
    fc.tuple(between(1, 2), some(hour)).map(([days, hours]) => ({
      text: `RRULE:FREQ=DAILY;INTERVAL=${days};BYHOUR=${hours.join()}`,
      isTimeOfDayRule: true,
      matches: (shown) =>
        isNthDay(shown, days) &&
        hours.includes(shown.getUTCHours()) &&
        shown.getUTCMinutes() === anchor.shown.getUTCMinutes(),
    })),
    fc.tuple(between(1, 59), some(hour)).map(([minutes, hours]) => ({
      text: `RRULE:FREQ=MINUTELY;INTERVAL=${minutes};BYHOUR=${hours.join()}`,
      matches: (shown, instant) =>
        elapsed(instant) % minutes === 0 && hours.includes(shown.getUTCHours()),
    })),
    between(1, 5).map((hours) => ({
      text: `RRULE:FREQ=HOURLY;INTERVAL=${hours};BYDAY=FR,SA,SU`,
      matches: (shown, instant) =>
        elapsed(instant) % (hours * 60) === 0 && [5, 6, 0].includes(shown.getUTCDay()),
    })),
  );
}

export function anyException(middle) {
  const date = between(-1, 1).map((days) => {
    const day = Math.floor(middle / DAY) + days;
    const text = new Date(day * DAY).toISOString().slice(0, 10);
    return { text, matches: (shown) => dayOf(shown) === day };
  });
  // Wednesday is never excepted, so that some slot is nearly always left.
  const cron = fc.tuple(field(minute, 60), field(hour, 24)).map(([minutes, hours]) => ({
    text: `${minutes.text} ${hours.text} * * THU-TUE`,
    matches: (shown) =>
      minutes.has(shown.getUTCMinutes()) &&
      hours.has(shown.getUTCHours()) &&
      shown.getUTCDay() !== 3,
  }));
  return fc.oneof(date, cron);
}

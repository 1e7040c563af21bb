import { counted } from '@duly/errors';
import { DAY, dateOf, SECOND } from '../time/civil.ts';
import { readDate, type WrittenDate } from '../time/date-text.ts';
import type { Translation } from './translation.ts';

const PERIOD =
  /^P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$/;
const FREQUENCIES = {
  second: 'SECONDLY',
  minute: 'MINUTELY',
  hour: 'HOURLY',
  day: 'DAILY',
  month: 'MONTHLY',
};

interface Period {
  unit: keyof typeof FREQUENCIES;
  amount: number;
  /** Whether whole days were counted as 24 hours, which is wrong when the clock changes. */
  hasDays?: boolean;
}

/** Translates an ISO 8601 duration (`PT1H`) or repeating interval (`R/2027-03-01/PT1H`). */
export function fromIsoInterval(written: string): Translation | undefined {
  const [, repeats, startText, last = ''] =
    /^(?:R(-1|\d*)\/(?:([^/]+)\/)?|@?EVERY )?([^/]+)$/.exec(written.toUpperCase()) ?? [];
  const start = startText === undefined ? undefined : readDate(startText);
  if (typeof start === 'string') return undefined;
  const period = readPeriod(last) ?? (start && periodUntil(start, last));
  if (!period) return undefined;

  const dialect = `an ISO 8601 ${repeats === undefined ? 'duration' : 'repeating interval'}`;
  const count = repeats && repeats !== '-1' ? Number(repeats) : undefined;
  // Libraries disagree on whether R5 is five runs, or one run and five more.
  const notes = count === undefined ? [] : [`For ${count} repeats after the first run, add 1.`];
  if (!start) {
    if (count !== undefined) notes.unshift(`Set limit to ${count}.`);
    const isCertain = repeats !== undefined && notes.length === 0 && !period.hasDays;
    const when = `every ${counted(period.amount, period.unit)}`;
    return { dialect, when, isCertain, note: notes.join(' ') };
  }

  const at = start.wall - (start.offset ?? 0);
  const dates = [at, start.wall].map((wall) => dateOf(Math.floor(wall / DAY)).date);
  if (period.unit === 'month' && dates.some((date) => date > 28 || date !== dates[0])) {
    notes.push('Check the day of the month, because a month that lacks it is skipped.');
  }
  const isFloating = start.offset === undefined;
  const iso = new Date(at).toISOString().slice(0, -1);
  const stamp = iso.endsWith('.000') ? iso.replace(/[-:]|\.000$/g, '') : iso;
  const rule = `FREQ=${FREQUENCIES[period.unit]};INTERVAL=${period.amount}`;
  const limit = count === undefined ? '' : `;COUNT=${count}`;
  return {
    dialect,
    when: `DTSTART:${stamp}${isFloating ? '' : 'Z'} RRULE:${rule}${limit}`,
    isCertain: notes.length === 0 && !(period.hasDays && isFloating),
    note: notes.join(' '),
  };
}

function readPeriod(text: string): Period | undefined {
  const found = PERIOD.exec(text);
  if (!found) return undefined;
  const part = (index: number) => Number(found[index] ?? 0);
  const months = part(1) * 12 + part(2);
  const days = part(3) * 7 + part(4);
  const seconds = part(5) * 3600 + part(6) * 60 + part(7);
  if (months > 0) return days + seconds > 0 ? undefined : { unit: 'month', amount: months };
  if (seconds === 0) return { unit: 'day', amount: days };
  return { ...elapsed((days * DAY) / SECOND + seconds), hasDays: days > 0 };
}

/** In the form `R/start/end`, the period is the time from `start` to `end`. */
function periodUntil(start: WrittenDate, text: string): Period | undefined {
  const end = readDate(text);
  if (typeof end === 'string') return undefined;
  const length = end.wall - (end.offset ?? start.offset ?? 0) - (start.wall - (start.offset ?? 0));
  return elapsed(length / SECOND);
}

function elapsed(seconds: number): Period {
  const hasDays = seconds * SECOND >= DAY;
  if (seconds % 3600 === 0) return { unit: 'hour', amount: seconds / 3600, hasDays };
  if (seconds % 60 === 0) return { unit: 'minute', amount: seconds / 60, hasDays };
  return { unit: 'second', amount: seconds, hasDays };
}

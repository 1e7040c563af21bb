import { BOTH_DAYS, type Translation } from './translation.ts';

const DIALECT = "a systemd timer's OnCalendar";
const SHORTHANDS = new Map([
  ['minutely', '* * * * *'],
  ['hourly', '0 * * * *'],
  ['daily', '0 0 * * *'],
  ['weekly', '0 0 * * MON'],
  ['monthly', '0 0 1 * *'],
  ['quarterly', '0 0 1 1,4,7,10 *'],
  ['semiannually', '0 0 1 1,7 *'],
  ['yearly', '0 0 1 1 *'],
  ['annually', '0 0 1 1 *'],
]);

const VALUES = String.raw`[\d*][\d*,./]*`;
const DAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*';
// Each part is optional, and ends with a space.
const EVENT = new RegExp(
  `^(?:(?<weekdays>${DAY}(?:(?:,|-|\\.\\.)${DAY})*),? )?` +
    `(?:(?:(?<year>${VALUES})-)?(?<month>${VALUES})(?<sign>[-~])(?<date>${VALUES}) )?` +
    `(?:(?<hour>${VALUES}):(?<minute>${VALUES})(?::(?<second>${VALUES}))? )?` +
    '(?:(?<zone>utc|[a-z]+/[\\w/+-]+) )?$',
  'i',
);

/** Translates a calendar event of systemd.time(7), such as `Mon..Fri *-*-* 04:00:00`. */
export function fromSystemd(written: string): Translation | undefined {
  const text = written.replace(/^OnCalendar ?= ?/i, '');
  const isLabelled = text !== written;
  const shorthand = SHORTHANDS.get(text.toLowerCase());
  // For a word such as "daily", the parser already suggests the descriptor. That would be wrong for
  // "weekly", which is Monday in systemd, while `@weekly` is Sunday.
  if (shorthand && (isLabelled || /^(weekly|quarterly|semi)/i.test(text))) {
    const note = /^weekly/i.test(text) ? 'For Sundays, write "@weekly".' : undefined;
    return { dialect: DIALECT, when: shorthand, isCertain: isLabelled, note };
  }
  const parts = EVENT.exec(`${text} `)?.groups;
  if (!parts || !(parts.weekdays ?? parts.date ?? parts.hour)) return undefined;
  const { weekdays = '*', year = '*', month = '*', date = '*', sign, zone } = parts;
  const { hour = '0', minute = '0', second = '0' } = parts;
  const isPattern = isLabelled || /[*,/]|\.\./.test(zone ? text.slice(0, -zone.length) : text);
  // For a plain date, the parser's own error is better, because it suggests "at".
  if (!isPattern && parts.date) return undefined;

  const fields = [second, minute, hour, sign === '~' ? fromEnd(date) : date, month, weekdays, year]
    .map((field) => field.replaceAll('..', '-').replace(/\b0(?=\d)/g, ''))
    .slice(Number(second) === 0 && year === '*' ? 1 : 0, year === '*' ? 6 : 7);
  const hasBothDays = weekdays !== '*' && date !== '*';
  return {
    dialect: DIALECT,
    when: `${zone ? `CRON_TZ=${zone} ` : ''}${fields.join(' ')}`,
    // A plain "04:00" could also mean a single run.
    isCertain: !hasBothDays && (isPattern || Boolean(parts.weekdays && parts.hour)),
    isRecognized: isLabelled || (isPattern && Boolean(parts.date && parts.hour)),
    note: hasBothDays ? BOTH_DAYS : undefined,
  };
}

/** Converts systemd's `~`: `~03` is the third last day of a month, and `~07/1` the last seven. */
function fromEnd(field: string): string {
  const dates = field.split(',').flatMap((item) => {
    const [, position, step = position] = /^(0?[1-9]|[12]\d)(?:\/([1-9]\d?))?$/.exec(item) ?? [];
    if (position === undefined) return [`~${item}`];
    const days: string[] = [];
    for (let back = Number(position) - 1; back >= 0; back -= Number(step)) {
      days.push(back === 0 ? 'L' : `L-${back}`);
    }
    return days;
  });
  return dates.join();
}

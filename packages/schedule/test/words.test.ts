import { describe, expect, test } from 'vitest';
import { describeSchedule, scheduleWarnings } from '../src/index.ts';
import { FROM } from './support/ask.ts';

const timezone = 'Europe/Berlin';
const whole = (schedule) =>
  schedule.when ? { timezone, ...schedule } : { timezone, when: schedule };

describe('in plain words', () => {
  test.each([
    ['0 9 * * MON-FRI', 'At 09:00, Monday to Friday, Berlin time'],
    ['*/5 * * * *', 'Every 5 minutes'],
    ['*/5 9-17 * * *', 'Every 5 minutes, from 09:00 to 17:59, Berlin time'],
    ['*/45 * * * *', 'At minutes 0 and 45 of every hour, Berlin time'],
    ['5 */2 * * *', 'Every 2 hours at minute 5, Berlin time'],
    ['0 9-17 * * *', 'Every hour from 09:00 to 17:00, Berlin time'],
    ['15/35 * * * * ?', 'At seconds 15 and 50 of every minute'],
    ['TZ=UTC @daily', 'At 00:00, every day, UTC'],
    ['0 0 LW * *', 'At 00:00, on the last weekday of the month, Berlin time'],
    [
      '0 0 12 ? 1-3 5#3 2030',
      'At 12:00, on the third Friday of the month, in January to March, in 2030, Berlin time',
    ],
    ['0 0 13 * FRI', 'At 00:00, on day 13 of the month and also on Friday, Berlin time'],
    [
      { when: '0 0 13 * FRI', days: 'both' },
      'At 00:00, on day 13 of the month if it is Friday, Berlin time',
    ],
    ['every 90s', 'Every 90 seconds'],
    ['every 36h', 'Every 36 hours'],
    ['every 5m after finish', '5 minutes after each run ends'],
    ['every 1m to 5m', '1 minute to 5 minutes after each run ends'],
    ['every 2 weeks on mon,fri at 9', 'Every 2 weeks, on Monday and Friday, at 09:00, Berlin time'],
    [
      { when: 'every month', createdAt: '2026-01-15T08:30' },
      'Every month, on day 15 of the month, at 08:30, Berlin time',
    ],
    ['at 2027-01-01T09:00Z', 'Once, on 1 January 2027 at 10:00, Berlin time'],
    [
      'FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1;COUNT=3',
      'Every month, Monday to Friday, only the last of these in each month, 3 times, Berlin time',
    ],
    ['@reboot', 'Each time a worker starts'],
    ['rule easter', 'By the custom rule "easter"'],
    [
      ['@monday', 'TZ=America/New_York @friday'],
      'At 00:00, on Monday, Berlin time; at 00:00, on Friday, New York time',
    ],
    [
      { when: 'every 1h', endAt: '2026-12-31', except: ['2026-12-24', '* * * * SUN'] },
      'Every hour, until 31 December 2026, except 24 December 2026 and on Sunday, Berlin time',
    ],
  ])('%j is %j', (schedule, words) => {
    expect(describeSchedule(whole(schedule))).toBe(words);
  });
});

describe('a warning', () => {
  const warnings = (schedule) => scheduleWarnings(whole(schedule), { from: FROM });

  test.each([
    ['* 9 * * *', 'when "* 9 * * *": It is due every minute of each hour that it names.'],
    ['* */5 * * * *', 'every second of each minute'],
    ['*/45 * * * *', 'write "every 45 minutes"'],
    ['*/90 * * * *', 'write "every 90 minutes"'],
    ['0 0 */2 * *', 'write "every 2 days"'],
    ['0 0 13 * FRI', 'Both day fields are set'],
    ['30 2 * * *', 'skips 29 March 2026 at 02:30 in Europe/Berlin'],
    ['every sunday at 02:15', 'so that slot is at 29 March 2026 at 03:00'],
    ['at 2030-03-31T02:30', 'skips 31 March 2030 at 02:30'],
    ['0 0 31 * *', 'Months with no day 31'],
    [{ when: 'every month', createdAt: '2025-10-30T09:00' }, 'Months with no day 30'],
    ['0 0 12 ? * 2', 'Quartz'],
    ['FREQ=DAILY;BYHOUR=9', 'Give BYMINUTE and BYSECOND'],
    ['FREQ=MONTHLY;INTERVAL=3;BYMONTH=1,4,7,10', 'values of BYMONTH its INTERVAL meets'],
    ['FREQ=DAILY;INTERVAL=14;BYDAY=TH', 'values of BYDAY its INTERVAL meets'],
    ['DTSTART:20260101T090000Z RRULE:FREQ=DAILY', 'Remove the Z'],
    [{ when: '0 9 * * *', except: ['@sunday'] }, 'except "@sunday": It covers one time of day'],
    [{ when: '@daily', timezone: 'Etc/GMT+5' }, 'It is UTC-5'],
  ])('is given for %j', (schedule, warning) => {
    expect(warnings(schedule)).toEqual([expect.stringContaining(warning)]);
  });

  test.each([
    ['* * * * *'],
    ['* * * * * *'],
    ['* 9-17 * * MON-FRI'],
    ['*/15 2 * * *'],
    ['0 0 29 2 *'],
    ['0 0 L * *'],
    ['0 0 12 ? * FRI#3'],
    ['30 2 * * MON'],
    ['every 45m'],
    ['rule easter'],
    ['every 3 months on 1 at 9'],
    ['FREQ=MONTHLY;INTERVAL=5;BYMONTH=1'],
    [{ when: 'FREQ=MONTHLY;INTERVAL=3;BYMONTH=1,4', startAt: '2026-01-01' }],
    [{ when: '30 2 * * *', timezone: 'UTC' }],
    [{ when: '30 2 * * *', dst: { gap: 'run' } }],
    [{ when: '30 2 * * *', endAt: '2026-03-01' }],
    [{ when: '30 2 * * *', except: ['* * * * SUN'] }],
    [{ when: '0 0 13 * FRI', days: 'either' }],
    [{ when: '0 9 * * *', except: ['0 9 * * SUN'] }],
  ])('is not given for %j', (schedule) => {
    expect(warnings(schedule)).toEqual([]);
  });
});

import { describe, expect, test } from 'vitest';
import { scheduleWarnings } from '../src/queries.ts';
import { FROM } from './support/next-slots.ts';

const timezone = 'Europe/Berlin';
const inBerlin = (schedule) =>
  schedule.when ? { timezone, ...schedule } : { timezone, when: schedule };

describe('a warning', () => {
  const warnings = (schedule) => scheduleWarnings(inBerlin(schedule), { from: FROM });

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
    ['0 10 * * ? *', 'For EventBridge\'s meaning, write "cron(0 10 * * ? *)"'],
    ['* 10 ? * 2 *', 'The "?" in its hour suggests Amazon EventBridge'],
    [
      { when: '30 9 * * *', except: ['* 0-5 * * ? *'] },
      'except "* 0-5 * * ? *": The "?" in its month',
    ],
    ['every 1M', 'months may be meant. For months, write "every 1 month"'],
    ['@every 3 M after finish', 'write "every 3 months"'],
    [{ when: '@daily', keep: { age: '6M' } }, 'keep.age "6M": "M" means minutes'],
    [{ when: 'every year', startAt: '2028-02-29' }, 'only leap years have'],
    [{ when: 'every 2 years at 9am', createdAt: '2024-02-29' }, 'only leap years have'],
    [{ when: 'every 12 months', startAt: '2028-02-29' }, 'only leap years have'],
    ['every year on feb 29', 'write "on feb -1"'],
    ['DTSTART:20280229T090000 RRULE:FREQ=YEARLY', 'only leap years have'],
    ['DTSTART:20280229T090000 DTEND:20280229T100000 RRULE:FREQ=YEARLY', 'only leap years have'],
    ['DTSTART:20260131T090000 RRULE:FREQ=YEARLY;BYMONTH=1,4', 'Months with no day 31'],
    ['DTSTART:20260131T090000 RRULE:FREQ=MONTHLY;BYMONTH=1,2', 'Months with no day 31'],
    ['every month on -31', 'Months with no day 31'],
    ['FREQ=YEARLY;BYYEARDAY=366', 'Only leap years have a day 366'],
    ['FREQ=DAILY;BYHOUR=9', 'Give BYMINUTE and BYSECOND'],
    ['FREQ=MONTHLY;INTERVAL=3;BYMONTH=1,4,7,10', 'values of BYMONTH its INTERVAL matches'],
    ['FREQ=DAILY;INTERVAL=14;BYDAY=TH', 'values of BYDAY its INTERVAL matches'],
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
    ['every 1H30M'],
    ['every 500MS'],
    ['R/PT10M'],
    ['0 10 * * * ?'],
    ['cron(0 10 ? * 2 *)'],
    [{ when: 'every 4 years', startAt: '2028-02-29' }],
    [{ when: 'every year', startAt: '2028-02-28' }],
    [{ when: 'every 12 months', startAt: '2028-01-31' }],
    ['every year on feb -1'],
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

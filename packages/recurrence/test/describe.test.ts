import { describe, expect, test } from 'vitest';
import { describeSchedule } from '../src/queries.ts';

const timezone = 'Europe/Berlin';
const inBerlin = (schedule) =>
  schedule.when ? { timezone, ...schedule } : { timezone, when: schedule };

describe('the description of', () => {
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
  ])('%j is %j', (schedule, description) => {
    expect(describeSchedule(inBerlin(schedule))).toBe(description);
  });
});

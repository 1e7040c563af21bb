import { parseRetryAfter } from '@duly/job';
import { expect, onTestFinished, test, vi } from 'vitest';

const NOW = Date.parse('2027-11-06T08:00:00Z');

test.each([
  ['120', 120_000],
  [' 0 ', 0],
  ['1.5', 1500],
  ['Sat, 06 Nov 2027 08:01:30 GMT', 90_000],
  ['Saturday, 06-Nov-27 08:01:30 GMT', 90_000],
  ['Sat Nov  6 08:01:30 2027', 90_000],
  ['Tue Nov 16 08:00:00 2027', 10 * 86_400_000],
  ['Sat, 06 Nov 2027 08:00:60 GMT', 60_000],
  ['Sat, 06 Nov 2027 09:01:30 +0100', 90_000],
  ['2027-11-06T08:01:30Z', 90_000],
  ['Saturday, 06-Nov-60 08:00:00 GMT', Date.parse('2060-11-06T08:00:00Z') - NOW],
  ['Sunday, 06-Nov-94 08:49:37 GMT', undefined],
  ['Sat, 06 Nov 2027 07:59:59 GMT', undefined],
  ['Wed, 31 Nov 2027 08:00:00 GMT', undefined],
  ['Sat, 06 Nov 2027 25:00:00 GMT', undefined],
  ['2027-11-07 08:00:00', undefined],
  ['maybe 2030', undefined],
  ['-5', undefined],
  ['1e3', undefined],
  ['', undefined],
  [null, undefined],
])('Retry-After: %s is a wait of %s ms, whatever the zone of the host', (header, wait) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const zone of ['Asia/Tokyo', 'America/New_York']) {
    vi.stubEnv('TZ', zone);
    expect(parseRetryAfter(header, undefined, NOW)).toBe(wait);
  }
});

test.each([
  'Fri, 01 Jan 2021 00:00:00 GMT',
  'Friday, 01-Jan-21 00:00:00 GMT',
  'Fri Jan  1 00:00:00 2021',
])("a date is compared with the server's own clock, given as %s", (date) => {
  expect(parseRetryAfter('Fri, 01 Jan 2021 00:01:30 GMT', date, NOW)).toBe(90_000);
});

test("a date is compared with this host's clock if the Date header is invalid", () => {
  expect(parseRetryAfter('Sat Nov  6 08:01:30 2027', 'today', NOW)).toBe(90_000);
});

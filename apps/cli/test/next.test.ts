import { expect, test } from 'vitest';
import { run, words } from './support/run.ts';

const next = (line) => run(words(`next ${line}`));
const slots = async (line) => JSON.parse((await next(`${line} --json`)).out);

test('next describes a rule, and lists its slots in its zone, across a clock change', async () => {
  const { out } = await next('"0 9 * * *" --tz Europe/Berlin --from 2027-03-27 --count 2');
  expect(out.split('\n')).toEqual([
    expect.stringMatching(/09:00.*Berlin/),
    'Sat 2027-03-27 09:00:00 +01:00  in 9h',
    'Sun 2027-03-28 09:00:00 +02:00  in 1d8h',
    '',
  ]);
});

test.each([
  ['@daily --count 1', ['2027-01-02T00:00']],
  ['every 90 minutes --count 1', ['2027-01-01T01:30']],
  ['"0 6 * * *" "0 5 * * *" --count 2', ['2027-01-01T05:00', '2027-01-01T06:00']],
  ['@daily --previous --count 1', ['2026-12-31T00:00']],
  ['@daily --except 2027-01-02 --end-at 2027-01-03', ['2027-01-03T00:00']],
  ['"0 0 13 * FRI" --days both --count 1', ['2027-08-13T00:00']],
  ['"CRON_TZ=Asia/Tokyo 0 6 * * *" --count 1', ['2026-12-31T21:00']],
  ['@reboot', []],
])('next %s lists the expected slots', async (line, expected) => {
  expect(await slots(`${line} --from 2027-01-01`)).toEqual(expected.map((at) => `${at}:00.000Z`));
});

test('next suggests quotes when the shell has expanded a star', async () => {
  expect(await next('0 9 README.md src')).toMatchObject({
    code: 2,
    err: expect.stringMatching(/Put the text in quotes/),
  });
});

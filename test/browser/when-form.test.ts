import { expect, test } from 'vitest';
import { setUpBoard } from '../../apps/board/test/support/board.ts';
import { button, card, open, shows } from './support/browser.ts';

const EXPORT = `BEGIN:VEVENT
DTSTART;TZID=Tokyo Standard Time:20990105T090000
RRULE:FREQ=DAILY
EXDATE:20990105T090000
END:VEVENT`;

test('the form shows warnings as one types, and takes a pasted calendar event as one rule', async () => {
  const { url, producer } = await setUpBoard();
  const page = await open(`${url}/schedules`);
  await page.getByRole('link', { name: 'create one here' }).click();
  await page.getByLabel('Id', { exact: true }).fill('sync');
  await page.getByLabel('Job', { exact: true }).fill('report');
  for (const [when, warning] of [
    ['0 10 * * ? *', /EventBridge.*cron\(0 10 \* \* \? \*\)/],
    ['every 1M', /months may be meant/],
    ['@reboot', /a worker that declares the schedule/],
    ['0 18 ? * MON-FRI *', /cron\(0 18 \? \* MON-FRI \*\)/],
    [EXPORT, /but not on 5 January 2099/],
  ]) {
    await page.getByLabel('When').fill(when);
    await shows(card(page, 'Next slots'), warning);
  }
  await button(page, 'Create').click();
  await shows(page.locator('h1'), /^sync$/);
  expect((await producer.schedules.get('sync')).when).toBe(EXPORT);
});

import { expect, test } from 'vitest';
import { setUpBoard } from '../../apps/board/test/support/board.ts';
import { button, card, link, open, shows } from './support/browser.ts';
import { flaky, report } from './support/jobs.ts';

const far = 'at 2099-01-01T00:00';

test('a failure appears on an open overview, and its run is retried from there', async () => {
  const { url, work, producer } = await setUpBoard();
  const { job, fix } = flaky();
  await work([job]);
  await producer.schedules.set({ id: 'backup', job, when: far });
  const page = await open(url);
  await shows(page.locator('main'), /Nothing is failing or late/);
  await producer.schedules.runNow('backup');
  await shows(card(page, 'Outcomes'), /1 failed/);
  await link(card(page, 'Needs attention'), 'Error: The disk is full').click();
  await shows(card(page, 'Errors'), /Attempt 2.*Attempt 1/s);
  fix();
  await button(page, 'Retry').click();
  await shows(page.locator('.heading'), /Succeeded/);
  await page.goBack();
  await shows(page.locator('main'), /Nothing is failing or late/);
});

test("a run's page shows the inner errors of an AggregateError", async () => {
  const { url, work, producer } = await setUpBoard();
  const run = () =>
    Promise.any(['No disk', 'No <b>name'].map((text) => Promise.reject(Error(text))));
  await work([{ name: 'either', retry: { attempts: 1 }, run }]);
  const { id } = await producer.enqueue('either');
  const page = await open(`${url}/runs/${id}`);
  await shows(
    card(page, 'Errors'),
    /error 1 of 2: Error: No disk.*error 2 of 2: Error: No <b>name/s,
  );
});

test('runs are searched by job, status and time, and one is cancelled', async () => {
  const { url, producer } = await setUpBoard();
  await producer.enqueue('other');
  await producer.enqueue(report, 1, { at: '2098-01-01' });
  const run = await producer.enqueue(report, 2, { at: '2099-01-01' });
  const page = await open(`${url}/runs`);
  const rows = () => page.locator('tbody tr').count();
  await shows(page.locator('tbody'), /No worker is running/);
  await page.getByLabel('Job').fill('report');
  await expect.poll(rows).toBe(2);
  await page.getByLabel('Status').selectOption('Delayed');
  await page.getByLabel('Due from').fill('2098-06-01T00:00');
  await expect.poll(rows).toBe(1);
  await link(page, 'report').click();
  await button(page, 'Cancel the run').click();
  await page.getByLabel('Reason').fill('Not needed');
  await button(page.getByRole('dialog'), 'Cancel the run').click();
  await shows(page.locator('.heading'), /Cancelled/);
  expect(await run.get()).toMatchObject({ status: 'cancelled', reason: 'Not needed' });
});

test('in Bull Board a failed run is read and retried, and links lead both ways', async () => {
  const { url, work, producer, statuses } = await setUpBoard();
  const { job, fix } = flaky();
  await work([job]);
  await producer.schedules.set({ id: 'backup', job, when: far, input: { disk: 'sda' } });
  const run = await producer.schedules.runNow('backup');
  await run.wait();
  const page = await open(`${url}/runs/${encodeURIComponent(run.id)}`);
  await link(page, 'Open in Bull Board').click();
  const main = page.locator('main');
  await shows(main, /flaky \(schedule backup\).*The disk is full/s);
  for (const [tab, text] of Object.entries({
    Data: /sda/,
    Progress: /40/,
    Logs: /WARN The disk/,
  })) {
    await main.getByText(tab, { exact: true }).click();
    await shows(main, text);
  }
  fix();
  // Bull Board's buttons have no names, only tooltips.
  const retry = main.locator('li [data-base-ui-tooltip-trigger] > button').first();
  await retry.hover();
  await page.getByText('Retry', { exact: true }).waitFor();
  await retry.click();
  await button(page, 'Confirm').click();
  await expect.poll(() => statuses('backup')).toEqual(['succeeded']);

  await page.goto(`${url}/queues/job-schedulers`);
  await shows(main, /backup.*at 2099/s);
  await page.getByRole('link', { name: 'Overview and schedules' }).click();
  await link(page, 'Changes').click();
  await shows(page.locator('tbody'), /Retry, in Bull Board/);
  await page.goto(`${url}/queues/queue/default?status=completed`);
  expect(await link(page, 'Open in Duly').evaluate(({ href }) => href)).toBe(
    `${url}/runs/-?id=${encodeURIComponent(run.id)}`,
  );
});

test.each(['<img src=x onerror=alert(1)><b>"\'&amp;</b>', '..', '50% #1?é'])(
  'the text %s stays text as an id, a tag, an input, a log and an error',
  async (text) => {
    const { url, work, producer } = await setUpBoard();
    const { job } = flaky(text, text);
    await work([job]);
    await producer.schedules.set({
      id: text,
      job,
      when: far,
      input: text,
      tags: [text],
      description: text,
    });
    const page = await open(`${url}/schedules`);
    const main = page.locator('main');
    async function showsAsText(locator) {
      await shows(locator, text);
      expect(await main.locator('b, img[src="x"]').count()).toBe(0);
    }
    await link(page, text).first().click();
    await button(page, 'Run now').click();
    await showsAsText(card(page, 'History').locator('tbody'));
    await page.reload();
    await shows(card(page, 'History').locator('tbody'), /Failed/);
    expect(await page.title()).toBe(`${text} · Duly`);
    await link(page, 'Open the run').click();
    for (const name of ['Errors', 'Logs']) await showsAsText(card(page, name));
    await link(page, 'Open in Bull Board').click();
    await shows(main, `(schedule ${text})`);
    await showsAsText(main);
    for (const path of ['/', '/runs', '/changes', '/queues/job-schedulers']) {
      await page.goto(url + path);
      await showsAsText(main);
    }
  },
);

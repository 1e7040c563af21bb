import { expect, test } from 'vitest';
import { setUpBoard } from '../../apps/board/test/support/board.ts';
import { accessibilityViolations, button, open, shows } from './support/browser.ts';
import { flaky, report } from './support/jobs.ts';

const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 360, height: 740 };
const LONG_ID = 'long'.repeat(50);

test.each([
  ['light', 'a desktop', DESKTOP],
  ['dark', 'a desktop', DESKTOP],
  ['light', 'a phone', PHONE],
  ['dark', 'a phone', PHONE],
])(
  'in %s on %s, no page has an accessibility violation',
  { timeout: 180_000 },
  async (colorScheme, _, viewport) => {
    const { url, work, producer, call } = await setUpBoard({ token: 'the-token' });
    const { job } = flaky();
    const worker = await work([job, report]);
    const daily = { when: '0 9 * * *', timezone: 'America/Argentina/Buenos_Aires', tags: ['ops'] };
    const schedules = [
      { id: 'fine', job: report, ...daily },
      { id: LONG_ID, job, ...daily, input: { disk: 'sda' } },
    ];
    await producer.schedules.sync(schedules, { source: 'jobs.yaml' });
    const runs = await producer.schedules.runNow({ all: true });
    await Promise.all(runs.map((run) => run.wait()));
    await worker.stop();
    await work([report]);
    await producer.enqueue(report, 1, { delay: '1h' });
    const headers = { Authorization: 'Bearer the-token' };
    await call('POST', '/api/schedules/fine/pause', { note: 'For now' }, headers);

    const page = await open(url, { colorScheme, viewport });
    expect(await accessibilityViolations(page)).toEqual([]);
    await page.getByLabel('Token').fill('the-token');
    await button(page, 'Log in').click();
    await page.waitForURL(`${url}/`);
    const pages = {
      '/': /Needs attention.*succeeded.*percentile.*busiest/s,
      '/schedules': /Failing/,
      '/runs': /Failed/,
      [`/runs/${encodeURIComponent(runs[1].id)}`]: /Attempt 2/,
      '/changes': /For now/,
      '/schedules/fine/edit': /At 09:00/,
      '/schedules/fine': /Succeeded/,
      [`/schedules/${LONG_ID}`]: /2 attempts/,
    };
    for (const [path, loaded] of Object.entries(pages)) {
      await page.goto(url + path);
      await shows(page.locator('main'), loaded);
      expect.soft(await accessibilityViolations(page), path).toEqual([]);
    }
    await button(page, 'Backfill').click();
    await page.getByRole('dialog').waitFor();
    expect(await accessibilityViolations(page)).toEqual([]);
  },
);

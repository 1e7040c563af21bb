import { existsSync } from 'node:fs';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';

const BROWSER_PATHS = [
  '/usr/bin/chromium',
  '/usr/bin/google-chrome',
  '/usr/bin/chromium-browser',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];

const executablePath = process.env.CHROMIUM_PATH || BROWSER_PATHS.find((path) => existsSync(path));
if (!executablePath)
  throw new Error('These tests need Chromium. Install it, or set CHROMIUM_PATH.');
const browser = await chromium.launch({ executablePath });
afterAll(() => browser.close());

/**
 * Opens a page in a new browser profile. The test fails if the page logs an error that `expected`
 * does not match, throws, opens an alert, or sends a request to another origin.
 */
export async function open(url: string, { expected = undefined, ...options } = {}) {
  const context = await browser.newContext({ locale: 'en-GB', timezoneId: 'UTC', ...options });
  const page = await context.newPage();
  const problems: string[] = [];
  page.on('console', (message) => {
    if (message.type() === 'error' && !expected?.test(message.text()))
      problems.push(message.text());
  });
  page.on('pageerror', (error) => problems.push(error.stack));
  page.on('dialog', (dialog) => problems.push(`alert: ${dialog.message()}`) && dialog.dismiss());
  await context.route(
    ({ origin }) => origin !== new URL(url).origin,
    (route) => problems.push(`request: ${route.request().url()}`) && route.abort(),
  );
  onTestFinished(async () => {
    const seen = [...problems];
    await context.close();
    expect(seen).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** Waits until an element's text matches. */
export function shows(locator, text: string | RegExp) {
  return expect.poll(() => locator.allInnerTexts().then(String)).toMatch(text);
}

export const button = (within, name: string) => within.getByRole('button', { name, exact: true });
export const link = (within, name: string) => within.getByRole('link', { name, exact: true });
export const card = (page, name: string) => page.getByRole('region', { name, exact: true });

/** Lists axe's findings for WCAG A, AA and its best practices, and any horizontal overflow. */
export async function accessibilityViolations(page): Promise<string[]> {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate('axe.run()');
  const found = violations.flatMap(({ id, nodes }) =>
    nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
  );
  const overflows = await page.evaluate('document.documentElement.scrollWidth > innerWidth');
  return overflows ? [...found, 'The page scrolls sideways.'] : found;
}

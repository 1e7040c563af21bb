import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { nextRuns, scheduleWarnings } from '../src/index.ts';
import { FROM } from './support/ask.ts';

const page = readFileSync(new URL('../../../docs/when.md', import.meta.url), 'utf8');

/** The code in one column of a section's table. */
function examples(heading, column) {
  const section = page.split('\n## ').find((text) => text.startsWith(`${heading}\n`));
  const cells = section.split('\n').map((line) => line.split('|')[column] ?? '');
  return cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map((found) => found[1]));
}

test('every rule that the page shows as a form or a phrase is due', () => {
  const texts = [...examples('Forms', 2), ...examples('Calendar phrases', 2)];
  const options = { from: FROM, rules: { payday: (after) => new Date(after.getTime() + 1000) } };
  expect(texts.length).toBeGreaterThan(30);
  expect(texts.filter((when) => nextRuns({ id: 'a', when }, options).length === 0)).toEqual([
    '@reboot',
  ]);
});

test('every exception that the page shows is accepted, and draws no warning', () => {
  const except = examples('Exceptions', 1);
  expect(except).toHaveLength(4);
  expect(scheduleWarnings({ when: '@hourly', except }, { from: FROM })).toEqual([]);
});

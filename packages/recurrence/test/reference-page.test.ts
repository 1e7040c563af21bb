import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { nextRuns, scheduleWarnings } from '../src/queries.ts';
import { FROM } from './support/next-slots.ts';

const page = readFileSync(new URL('../../../docs/when.md', import.meta.url), 'utf8');

/** The code in one column of a section's table. */
function examples(heading, column) {
  const section = page.split('\n## ').find((text) => text.startsWith(`${heading}\n`));
  const cells = section.split('\n').map((line) => line.split('|')[column] ?? '');
  return cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map((found) => found[1]));
}

test('every rule that docs/when.md shows as a form or a phrase is due', () => {
  const texts = [...examples('Forms', 2), ...examples('Calendar phrases', 2)];
  const options = { from: FROM, rules: { payday: (after) => new Date(after.getTime() + 1000) } };
  expect(texts.length).toBeGreaterThan(30);
  expect(texts.filter((when) => nextRuns({ id: 'a', when }, options).length === 0)).toEqual([
    '@reboot',
  ]);
});

test('every exception that docs/when.md shows is accepted, and causes no warning', () => {
  const except = examples('Exceptions', 1);
  expect(except).toHaveLength(4);
  expect(scheduleWarnings({ when: '@hourly', except }, { from: FROM })).toEqual([]);
});

test('every text that docs/when.md shows in another dialect has the slots of its translation', () => {
  const slots = (when) => nextRuns({ when }, { from: FROM });
  const rows = [...page.matchAll(/^\| [\w ]+\| `([^`]+)` +\| `([^`]+)` +\|$/gm)];
  expect(rows.length).toBeGreaterThan(5);
  for (const [, theirs, ours] of rows) expect(slots(theirs)).toEqual(slots(ours));
});

import { expect, test } from 'vitest';
import { checkKeys } from '../src/checks.ts';
import { DulyError, inContext } from '../src/duly-error.ts';
import { show } from '../src/show.ts';
import { nearest } from '../src/suggest.ts';

test('an error from another copy of the package is still a DulyError', () => {
  const foreign = Object.assign(new Error('x'), { [Symbol.for('duly.error')]: true });
  expect(foreign instanceof DulyError).toBe(true);
  expect(new Error('x') instanceof DulyError).toBe(false);
});

test('a subclass of DulyError matches only its own errors', () => {
  class Own extends DulyError {}
  const errors = [new Own('CLOSED', 'x'), new DulyError('CLOSED', 'x')];
  expect(errors.map((error) => error instanceof Own)).toEqual([true, false]);
  expect(errors.map((error) => error instanceof DulyError)).toEqual([true, true]);
});

test('the error for an unknown option suggests the closest known option', () => {
  expect(() => checkKeys('enqueue', { dealy: 1 }, ['at', 'delay'])).toThrow(
    'enqueue has no option "dealy". Did you mean "delay"?',
  );
});

test.each([
  ['data', ['days', 'input'], 'input'],
  ['pattern', ['id', 'when'], 'when'],
  ['jobId', ['job', 'id'], 'id'],
  ['attempts', ['name', 'retry'], 'retry'],
  ['connection', ['redis', 'prefix'], 'redis'],
])("the error for BullMQ's option %s suggests Duly's name for it", (key, known, meant) => {
  expect(() => checkKeys('It', { [key]: 1 }, known)).toThrow(
    `It has no option "${key}". Did you mean "${meant}"?`,
  );
});

test('the error for an unknown option lists the known options if none is close', () => {
  expect(() => checkKeys('enqueue', { repeat: 1 }, ['at', 'delay'])).toThrow(
    'The options are at, delay.',
  );
  expect(nearest('x', ['at', 'id'])).toBeUndefined();
});

test('adding context to an error prefixes its message and keeps its code', () => {
  const error = inContext('entry 2', new DulyError('EMPTY_ID', 'id is empty.'));
  expect(error).toMatchObject({ code: 'EMPTY_ID', message: 'entry 2: id is empty.' });
});

test('a shown value is short and on one line', () => {
  expect(show('a\nb')).toBe('"a\\nb"');
  expect(show('x'.repeat(10_000)).length).toBeLessThan(130);
});

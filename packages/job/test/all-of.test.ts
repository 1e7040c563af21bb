import { allOf, isPermanent, PermanentError } from '@duly/job';
import { expect, test } from 'vitest';

const failing = (error) => () => {
  throw error;
};

test('allOf returns the results of its handlers in order', async () => {
  const run = allOf(
    async (n) => n + 1,
    () => {},
  );
  expect(await run(1, {})).toEqual([2, null]);
});

test('allOf runs every handler even if one fails, and throws all their errors', async () => {
  let ran = false;
  const last = () => {
    ran = true;
  };
  const run = allOf(failing(new Error('disk')), failing(new PermanentError('mail')), last);
  const error = await run(undefined, {}).catch((thrown) => thrown);
  expect(error.message).toBe('2 of 3 handlers failed: disk; mail');
  expect([ran, error.errors.length, isPermanent(error)]).toEqual([true, 2, false]);
});

test('allOf fails permanently when every error is permanent', async () => {
  const run = allOf(failing(new PermanentError('mail')));
  expect(isPermanent(await run(undefined, {}).catch((thrown) => thrown))).toBe(true);
});

import { defineJob, PermanentError, policyOf, RetryError, retryWait } from '@duly/job';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const policy = (retry) => policyOf(defineJob({ name: 'j', retry, run() {} })).retry;
const error = new Error('x');

test('the wait doubles from one second by default, and there are three attempts', () => {
  expect([1, 2, 3].map((n) => retryWait(policy({}), n, error, 0))).toEqual([1000, 2000, undefined]);
});

test('jitter is applied after maxDelay, so no wait is longer than maxDelay', () => {
  const capped = policy({ attempts: 20, delay: '1s', maxDelay: '8s', jitter: 0.5 });
  expect(retryWait(capped, 10, error, 0)).toBe(8000);
  expect(retryWait(capped, 10, error, 0.999)).toBe(4004);
});

test('jitter shortens a wait by at most its fraction, and never lengthens it', () => {
  const share = fc.double({ min: 0, max: 1, noNaN: true });
  const waits = fc.property(fc.nat(1e7), fc.nat(1e8), fc.nat(5000), share, share, (...given) => {
    const [delay, maxDelay, n, jitter, random] = given;
    const wait = retryWait(
      policy({ attempts: 1e4, delay, maxDelay, jitter }),
      n + 1,
      error,
      random,
    );
    const full = delay === 0 ? 0 : Math.min(delay * 2 ** n, maxDelay);
    expect(wait).toBeLessThanOrEqual(full);
    expect(wait).toBeGreaterThanOrEqual(Math.floor(full * (1 - jitter)));
  });
  fc.assert(waits, { seed: 1 });
});

test('backoff may be fixed, or a function of the attempt and the error', () => {
  expect(retryWait(policy({ backoff: 'fixed', delay: '5s' }), 2, error, 0)).toBe(5000);
  const backoff = (attempt, thrown) => `${attempt + thrown.message.length}m`;
  expect(retryWait(policy({ backoff }), 2, error, 0)).toBe(180_000);
});

test('a handler can fail permanently, or set its own wait', () => {
  expect(retryWait(policy({}), 1, new PermanentError('no'), 0)).toBeUndefined();
  expect(retryWait(policy({}), 1, new RetryError('later', { after: '2h' }), 0.9)).toBe(7_200_000);
});

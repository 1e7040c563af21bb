import { defineJob, policyOf } from '@duly/job';
import { expect, test } from 'vitest';

const run = () => {};

test.each([
  [{ name: '' }, 'EMPTY_ID', /name is empty/],
  [{ name: 'x'.repeat(201) }, 'LIMIT_EXCEEDED', /200 characters/],
  [{ run: undefined }, 'INVALID_OPTION', /run must be a function/],
  [{ timout: '1s' }, 'UNKNOWN_OPTION', /Did you mean "timeout"/],
  [{ retry: { atempts: 2 } }, 'UNKNOWN_OPTION', /Did you mean "attempts"/],
  [{ retry: 3 }, 'INVALID_OPTION', /retry must be an object/],
  [{ retry: { jitter: 20 } }, 'INVALID_OPTION', /from 0 to 1/],
  [{ timeout: 'soon' }, 'INVALID_DURATION', /timeout/],
  [{ timeout: 0 }, 'INVALID_DURATION', /timeout is 0/],
  [{ priority: 1_000_001 }, 'INVALID_OPTION', /priority/],
  [{ input: {} }, 'INVALID_OPTION', /Standard Schema/],
  [{ atMostOnce: true, retry: { attempts: 2 } }, 'INVALID_OPTION', /Drop one/],
  [{ kind: 'seriel' }, 'INVALID_OPTION', /Did you mean "serial"/],
  [{ limits: { key: run } }, 'INVALID_OPTION', /Give concurrency or rate/],
  [{ limits: { rate: { max: 1 } } }, 'INVALID_DURATION', /limits.rate.per/],
  [{ middleware: [1] }, 'INVALID_OPTION', /Each entry of middleware/],
  [{ isolate: {} }, 'INVALID_OPTION', /import.meta.url/],
])('a job with %o is refused', (options, code, message) => {
  expect(() => defineJob({ name: 'j', run, ...options })).toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
});

test("a worker's defaults fill in what a job leaves out, field by field", () => {
  const job = defineJob({ name: 'j', run, retry: { attempts: 7 }, timeout: '1s' });
  const defaults = { retry: { attempts: 2, delay: '5s' }, timeout: '1m', expectedDuration: '2s' };
  expect(policyOf(job, defaults)).toMatchObject({
    retry: { attempts: 7, delay: 5000 },
    timeout: 1000,
    expectedDuration: 2000,
  });
  expect(policyOf(job).retry.delay).toBe(1000);
});

test('a job that is an instance of a class keeps the options that are methods', () => {
  class Report {
    name = 'report';
    run() {}
    onError() {}
  }
  expect(policyOf(new Report()).onError).toBe(Report.prototype.onError);
});

test('atMostOnce leaves one attempt, whatever the defaults say', () => {
  const job = defineJob({ name: 'j', run, atMostOnce: true });
  expect(policyOf(job, { retry: { attempts: 9 } }).retry.attempts).toBe(1);
});

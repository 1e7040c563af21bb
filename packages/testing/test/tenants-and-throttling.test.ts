import { defineBatchJob, defineJob, RateLimitError } from 'duly';
import { runJob, simulate } from 'duly/testing';
import { expect, test } from 'vitest';

const now = new Date('2030-01-01T00:00Z');
const minutesOf = ({ events }) =>
  events.filter(({ type }) => type === 'started').map(({ at }) => (at - now) / 60_000);

test('a run has its tenant, and a child inherits it', async () => {
  const child = defineJob({ name: 'child', run: (_, { tenant }) => tenant });
  const parent = defineJob({
    name: 'parent',
    tenant: (input) => input,
    run: (_, { tenant, enqueue }) => enqueue(child).then(() => tenant),
  });
  expect((await runJob(parent, 'a')).result).toBe('a');
  expect((await runJob(parent, 'a', { tenant: 'b' })).result).toBe('b');
  const simulation = await simulate({ now, jobs: [parent, child] });
  await simulation.enqueue('parent', 'a');
  await simulation.advance(0);
  expect(simulation.runs).toMatchObject(Array(2).fill({ tenant: 'a', result: 'a' }));
});

test('a batch job is called with one input', async () => {
  const run = (inputs) => inputs.map((n) => (n < 0 ? new Error('Negative.') : n * inputs.length));
  const job = defineBatchJob({ name: 'job', batch: { size: 10, window: '1s' }, run });
  expect((await runJob(job, 7)).result).toBe(7);
  await expect(runJob(job, -1)).rejects.toThrow('Negative.');
});

test('a run that meets a rate limit starts again after the hold, in the same attempt', async () => {
  const errors = [new RateLimitError('429', { after: '5m' })];
  const job = defineJob({ name: 'job', run: () => errors[0] && Promise.reject(errors.pop()) });
  const simulation = await simulate({ now, jobs: [job] });
  await simulation.enqueue(job);
  await simulation.advance('1h');
  expect(minutesOf(simulation)).toEqual([0, 5]);
  expect(simulation.runs).toMatchObject([{ status: 'succeeded', attempts: 1 }]);
});

test.each([
  [{ debounce: { key: 'k', window: '2m', maxDelay: '5m' } }, [5, 10, 13], [4, 9, 11]],
  [
    { deduplicate: { key: 'k', whenRunning: 'queue' } },
    [0, 2.5, 5, 7.5, 10, 12.5],
    [0, 2, 4, 7, 9, 11],
  ],
])('a call each minute with %j starts runs at the minutes %j', async (options, minutes, inputs) => {
  const job = defineJob({ name: 'job', run() {} });
  const simulation = await simulate({ now, jobs: [job], duration: '150s' });
  for (let minute = 0; minute < 12; minute++) {
    await simulation.enqueue(job, minute, options);
    await simulation.advance('1m');
  }
  await simulation.advance('1h');
  expect(minutesOf(simulation)).toEqual(minutes);
  expect(simulation.runs.map(({ input }) => input)).toEqual(inputs);
});

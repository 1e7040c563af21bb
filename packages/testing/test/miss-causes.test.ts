import { defineJob } from 'duly';
import { simulate } from 'duly/testing';
import { describe, expect, test } from 'vitest';

const job = defineJob({ name: 'job', tenant: 'acme', run() {} });

const PAUSES = [
  { of: 'queues', name: 'default' },
  { of: 'jobs', name: 'job' },
  { of: 'tenants', name: 'acme' },
];

describe.for(PAUSES)('a short pause of $of stays the cause after it has ended', ({ of, name }) => {
  test.for([
    [{ when: 'every 1s' }, 3500, 2],
    [{ when: 'every 2s' }, 4500, 1],
    [{ when: '*/2 * * * * *' }, 4900, 1],
    [{ when: 'every 1m', startWithin: '2s' }, 63_000, 1],
  ])('%j', async ([timing, pauseMs, count]) => {
    const simulation = await simulate({ jobs: [job], now: '2027-01-01T00:00:00.100Z' });
    await simulation[of].pause(name);
    await simulation.schedules.set({ id: 's', job, ...timing });
    await simulation.advance(pauseMs);
    await simulation[of].resume(name);
    await simulation.advance('10s');

    const history = await simulation.schedules.history('s');
    const missed = history.filter(({ status }) => status === 'missed');
    expect(missed.map((record) => [record.count ?? 1, record.reason])).toEqual([
      [count, expect.stringMatching(new RegExp(`"${name}" (is|was) paused`))],
    ]);
  });
});

import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { startScript } from '../../../test/support/program.ts';

test('small campaigns do not wait for a large one, and a rate limit fails no mail', async () => {
  const { redis, prefix, producer } = setUp();
  const demo = startScript('examples/campaigns/src/demo.ts', [], {
    REDIS_URL: redis,
    DULY_PREFIX: prefix,
  });
  const [, position] = await demo.says(/done after (\d+) of 1120 mails/);
  const [, inserts] = await demo.says(/took (\d+) inserts/);
  expect(await demo.ended).toBe(0);
  expect(Number(position)).toBeLessThan(560);
  expect(Number(inserts)).toBeLessThan(1120);
  const { counts } = (await producer.queues.list()).items[0];
  expect(counts).toMatchObject({ completed: 2240, failed: 0, waiting: 0 });
});

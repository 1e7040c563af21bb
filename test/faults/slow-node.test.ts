import { expect, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { testRedis } from '../support/test-redis.ts';
import { startCluster } from './support/cluster.ts';
import { stopAfterTest } from './support/harness.ts';

test("a process's events keep their order on a cluster, whichever node is slow", async () => {
  const { url, masters } = await stopAfterTest(startCluster());
  const { producer, another } = setUp({ redis: testRedis(url) });
  const received = [];
  const sent = [];
  await another().subscribe('message', ({ data }) => received.push(data));
  for (const master of masters) {
    await master.send('CLIENT', 'PAUSE', 500);
    const numbers = Array.from({ length: 4000 }, (_, index) => sent.length + index);
    sent.push(...numbers);
    await Promise.all(numbers.map((number) => producer.publish('number', number)));
    await expect.poll(() => received.length).toBe(sent.length);
  }
  expect(received.findIndex((number, index) => number !== index)).toBe(-1);
});

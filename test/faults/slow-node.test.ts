import { expect, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { testRedis } from '../support/test-redis.ts';
import { startCluster } from './support/cluster.ts';
import { forThisTest } from './support/scene.ts';

test("a process's events keep their order on a cluster, whichever node is slow", async () => {
  const { url, masters } = await forThisTest(startCluster());
  const { producer, another } = setUp({ redis: testRedis(url) });
  const heard = [];
  const sent = [];
  await another().subscribe('message', ({ data }) => heard.push(data));
  for (const master of masters) {
    await master.send('CLIENT', 'PAUSE', 500);
    const numbers = Array.from({ length: 4000 }, (_, index) => sent.length + index);
    sent.push(...numbers);
    await Promise.all(numbers.map((number) => producer.publish('number', number)));
    await expect.poll(() => heard.length).toBe(sent.length);
  }
  expect(heard.findIndex((number, index) => number !== index)).toBe(-1);
});

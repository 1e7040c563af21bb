import { defineJob } from 'duly';
import { expect, onTestFinished, test } from 'vitest';
import { startServer } from './faults/support/server.ts';
import { setUp } from './support/duly.ts';

const job = defineJob({ name: 'job', run() {} });

async function serverWith(...settings) {
  const server = await startServer(settings);
  onTestFinished(() => server.stop());
  return server;
}

test('a cluster whose only node announces no address is refused with the URL to use', async () => {
  const node = await serverWith('cluster-enabled yes');
  await node.send('CLUSTER', 'ADDSLOTS', ...Array(16_384).keys());
  const { producer, work } = setUp({ redis: `redis+cluster://127.0.0.1:${node.port}` });
  for (const start of [() => producer.enqueue(job), () => work([job])]) {
    await expect(start()).rejects.toMatchObject({
      code: 'REDIS_REFUSED',
      message: expect.stringMatching(`cluster-announce-ip.* Use the URL ${node.url} instead`),
    });
  }
});

test("a refusal ends the server's reply with a full stop before it gives advice", async () => {
  const { producer } = setUp({ redis: `${(await serverWith('databases 1')).url}/1` });
  await expect(producer.enqueue(job)).rejects.toThrow('out of range. Duly could not SELECT');
});

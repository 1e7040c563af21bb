import { defineJob } from 'duly';
import { runJob } from 'duly/testing';
import { expect, test } from 'vitest';
import { z } from 'zod';

const send = defineJob({ name: 'send', input: z.object({ to: z.string() }), run() {} });
const remind = defineJob({
  name: 'remind',
  input: z.object({ users: z.array(z.string()) }),
  middleware: [async (_input, _ctx, next) => ({ wrapped: await next() })],
  async run({ users }, ctx) {
    if (users.length === 0) throw new RangeError('nobody');
    for (const to of users) await ctx.enqueue(send, { to }, { delay: '1m' });
    ctx.log.info('Reminded', { count: users.length });
    await ctx.progress(100);
    ctx.publish('done');
    return [ctx.attempt, ctx.dueAt, ctx.shared, await ctx.values.increment('sent', users.length)];
  },
});

test('runJob calls the handler with a context, and returns everything that the handler did', async () => {
  const options = { attempt: 2, dueAt: '2027-01-01T09:00Z', shared: 'db', values: { sent: 5 } };
  const { values, ...trace } = await runJob(remind, { users: ['ada'] }, options);
  expect(trace).toEqual({
    result: { wrapped: [2, '2027-01-01T09:00:00.000Z', 'db', 6] },
    enqueued: [{ job: 'send', input: { to: 'ada' }, delay: 60_000 }],
    logs: [{ level: 'info', message: 'Reminded', fields: { count: 1 } }],
    progress: [100],
    messages: [{ topic: 'done' }],
  });
  expect(await values.get('sent')).toBe(6);
});

test("runJob rejects with the handler's error, and refuses what a worker would refuse", async () => {
  await expect(runJob(remind, { users: [] })).rejects.toThrow(RangeError);
  await expect(runJob(remind, { users: 1 })).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  const map = defineJob({ name: 'map', run: () => new Map() });
  await expect(runJob(map)).rejects.toMatchObject({ code: 'INVALID_RESULT' });
});

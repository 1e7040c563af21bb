import { expect, test } from 'vitest';
import { setUpBoard } from '../../apps/board/test/support/board.ts';
import { setUpScene } from './support/scene.ts';

const QUEUE = '/queues/api/queues/default';

const HANDS = {
  'removes its job': async ({ call, get }) => {
    const [{ jobs }] = (await get('/queues/api/queues?activeQueue=default&status=latest')).queues;
    return call('PUT', `${QUEUE}/${jobs[0].id}/clean`);
  },
  'empties its queue': ({ call }) => call('PUT', `${QUEUE}/empty`),
};

test.for(Object.keys(HANDS))(
  'when Bull Board %s, a slot does not stay waiting, and the schedule goes on',
  async (name) => {
    const scene = setUpScene();
    const board = await setUpBoard({}, { prefix: scene.prefix });
    await scene.producer.start();
    const when = 'every 1s';
    await scene.producer.schedules.set({
      id: 'a',
      job: 'plain',
      when,
      missed: 'all',
      startAt: new Date(),
    });
    const queued = async () => (await scene.producer.runs.list({ status: 'waiting' })).items;
    await expect.poll(queued).toHaveLength(1);
    const [{ runId }] = await queued();
    // A first slot that was still to come is delayed in BullMQ, where emptying would not reach it.
    const job = await scene.bullJob(runId);
    await expect.poll(() => job.isDelayed()).toBe(false);
    expect((await HANDS[name](board)).status).toBeLessThan(300);

    await scene.worker();
    await scene.goesOn('a');
    expect((await scene.history('a'))[0]).toMatchObject({
      runId,
      status: 'cancelled',
      reason: 'It was removed from its queue.',
    });
  },
);

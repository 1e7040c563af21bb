import { Engine } from '@duly/engine';
import { defineJob } from 'duly';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';
import { Connection } from '../../store/src/redis/connection.ts';

/** One call lists the move, and the others park, insert, rename, close twice and unlist it. */
const CALLS = [1, 2, 3, 4, 5, 6, 7];

/** Moves runs from the default queue to `mail`, in a process that dies after its `last` call. */
async function moveAndDie(scene, runIds, last) {
  const { redis, prefix, logger } = scene;
  const open = () => {
    const engine = new Engine({ redis, prefix, logger }, process.stderr);
    onTestFinished(() => engine.close());
    return engine;
  };
  const { store } = open();
  await store.queues.register('mail');
  await store.freshClock();
  const { call } = Connection.prototype;
  let calls = 0;
  const spy = vi.spyOn(Connection.prototype, 'call').mockImplementation(async function (work) {
    const reply = await call.call(this, work);
    if (this.clock === store.clock && ++calls === last) throw new Error('The process died.');
    return reply;
  });
  onTestFinished(() => spy.mockRestore());
  await expect(store.moves.move('default', 'mail', runIds, async () => {})).rejects.toThrow('died');
  return [open(), open()];
}

test.for(CALLS)(
  'a move whose process dies after call %i neither loses nor duplicates a run',
  async (last) => {
    const scene = setUp();
    const { producer, work } = scene;
    const done = [];
    const handler = { name: 'mail', run: (_, { runId }) => void done.push(runId) };
    const runs = await producer.enqueueMany([{ job: 'mail' }, { job: 'mail' }, { job: 'mail' }]);
    const ids = runs.map(({ id }) => id);
    const others = await moveAndDie(scene, ids, last);
    for (const run of runs) expect(await run.get()).toMatchObject({ status: 'waiting' });

    // Both queues have a worker, and finished runs leave no trace that could stop a second copy.
    const keep = { completed: { count: 0 } };
    await work([defineJob(handler)], { queues: ['default', 'mail'], keep });
    if (last >= 3) await expect.poll(() => done.length).toBe(3);
    await Promise.all(others.map(({ rerouter }) => rerouter.finishMoves()));
    await expect.poll(async () => (await producer.runs.list()).items).toEqual([]);
    expect(done.toSorted()).toEqual(ids.toSorted());
    expect(await others[0].store.moves.unfinished()).toEqual([]);
  },
);

test.for([2, 3, 4])(
  'a run that is cancelled after call %i of its move never starts',
  async (last) => {
    const scene = setUp();
    const { producer, work } = scene;
    const done = [];
    const job = defineJob({ name: 'mail', queue: 'mail', run: (input) => void done.push(input) });
    const [run, next] = [await producer.enqueue('mail', 1), await producer.enqueue('mail', 2)];
    await moveAndDie(scene, [run.id, next.id], last);
    expect(await run.cancel()).toMatchObject({ status: 'cancelled', queue: 'mail' });
    await work([job], { concurrency: 1 });
    await next.result();
    expect(done).toEqual([2]);
  },
);

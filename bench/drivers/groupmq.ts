import { loadPeer } from '../peer-packages.ts';
import { sum } from '../sum.ts';
import { type Driver, type Input, RETAINED_RUNS, type Settings } from './driver.ts';

interface Job {
  id: string;
  timestamp: number;
  data: Input;
}

interface GroupMq {
  Queue: new (
    options: object,
  ) => {
    add(job: { groupId: string; data: Input }): Promise<unknown>;
    getJobCounts(): Promise<Record<string, number>>;
    close(): Promise<void>;
  };
  Worker: new (options: {
    queue: object;
    concurrency: number;
    handler(job: Job): Promise<unknown>;
  }) => {
    on(event: 'completed', listener: () => void): unknown;
    close(): Promise<void>;
  };
}

/**
 * GroupMQ, which runs one job at a time for each group. Every job needs a group, so runs without a
 * limit are dealt out among as many groups as the worker can serve at once. A group for each run
 * would be slower, because the worker sometimes sleeps when it has emptied a group.
 */
export async function groupMqDriver(
  url: string,
  peers: string,
  settings: Settings,
): Promise<Driver> {
  const { concurrency, limitPerTeam } = settings;
  const { Queue, Worker } = loadPeer<GroupMq>(peers, 'groupmq');
  const { Redis } = loadPeer<typeof import('ioredis')>(peers, 'ioredis');
  const redis = new Redis(url, { maxRetriesPerRequest: null });
  const queue = new Queue({
    redis,
    namespace: 'default',
    keepCompleted: RETAINED_RUNS,
    keepFailed: RETAINED_RUNS,
    // GroupMQ has no bulk call. This option sends concurrent calls of `add` as one script call.
    autoBatch: true,
  });
  let worker: InstanceType<typeof Worker> | undefined;
  let added = 0;
  const enqueue = (data: Input) =>
    queue.add({
      groupId: limitPerTeam ? data.team : `group-${added++ % concurrency}`,
      data,
    });
  await redis.ping();
  return {
    limitPerTeam: limitPerTeam && 1,
    enqueue,
    enqueueMany: (inputs) => Promise.all(inputs.map(enqueue)),
    async work({ started, finished }) {
      const handler = async ({ id, timestamp, data }: Job) => started(id, timestamp, data);
      worker = new Worker({ queue, concurrency, handler });
      worker.on('completed', finished);
    },
    async counts() {
      const { completed = 0, ...others } = await queue.getJobCounts();
      return { succeeded: completed, remaining: sum(Object.values(others)) };
    },
    async close() {
      await worker?.close();
      await queue.close();
    },
  };
}

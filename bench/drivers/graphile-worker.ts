import { EventEmitter } from 'node:events';
import { loadPeer } from '../peer-packages.ts';
import type { Driver, Input, Settings } from './driver.ts';

interface Client {
  query(text: string): Promise<{ rows: { count?: string }[] }>;
}

interface GraphileWorker {
  Logger: new (factory: () => () => void) => object;
  makeWorkerUtils(options: object): Promise<{
    addJob(identifier: string, payload: Input): Promise<unknown>;
    addJobs(specs: { identifier: string; payload: Input }[]): Promise<unknown[]>;
    migrate(): Promise<void>;
    withPgClient<T>(use: (client: Client) => Promise<T>): Promise<T>;
    release(): Promise<void>;
  }>;
  run(options: object): Promise<{ stop(): Promise<void> }>;
}

interface Helpers {
  job: { id: string; run_at: Date };
}

const JOBS_TABLE = 'graphile_worker._private_jobs';

/** The settings from graphile-worker's own page on performance. */
const TUNING = {
  maxPoolSize: 25,
  localQueue: { size: 500 },
  completeJobBatchDelay: 0,
  failJobBatchDelay: 0,
};

/** graphile-worker with batching on. It deletes each job that succeeds, and cannot keep it. */
export async function graphileWorkerDriver(
  connectionString: string,
  peers: string,
  { concurrency }: Settings,
): Promise<Driver> {
  // Without this, it formats a log line for each job even when the logger discards the line.
  process.env.NO_LOG_SUCCESS = '1';
  const { Logger, makeWorkerUtils, run } = loadPeer<GraphileWorker>(peers, 'graphile-worker');
  const options = {
    logger: new Logger(() => () => {}),
    preset: { worker: { connectionString, concurrentJobs: concurrency, ...TUNING } },
  };
  const utils = await makeWorkerUtils(options);
  const query = (text: string) => utils.withPgClient((client) => client.query(text));
  await query('drop schema graphile_worker cascade');
  await utils.migrate();
  let runner: Awaited<ReturnType<typeof run>> | undefined;
  let added = 0;
  return {
    async enqueue(input) {
      await utils.addJob('work', input);
      added++;
    },
    async enqueueMany(inputs) {
      const jobs = await utils.addJobs(inputs.map((payload) => ({ identifier: 'work', payload })));
      added += jobs.length;
    },
    // A server that had been up for a minute would have gathered these statistics by itself.
    prepareToDrain: () => query(`vacuum analyze ${JOBS_TABLE}`),
    async work({ started, finished }) {
      runner = await run({
        ...options,
        noHandleSignals: true,
        parsedCronItems: [],
        // This event comes before the job is deleted, so only `counts` shows that it is stored.
        events: new EventEmitter().on('job:success', finished),
        taskList: { work: (input: Input, { job }: Helpers) => started(job.id, +job.run_at, input) },
      });
    },
    async counts() {
      const remaining = Number((await query(`select count(*) from ${JOBS_TABLE}`)).rows[0]?.count);
      return { succeeded: added - remaining, remaining };
    },
    async close() {
      await runner?.stop();
      await utils.release();
    },
  };
}

import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as duly from 'duly';
import { pipelineHandler } from './pipeline.ts';

/** Every job does what its input says. They differ in their options, which the checker reads too. */
export const JOBS = {
  plain: {},
  elsewhere: { queue: 'elsewhere' },
  once: { atMostOnce: true },
  single: { limits: { concurrency: 1 } },
  limited: { limits: { concurrency: 3 } },
  keyed: { limits: { concurrency: 1, key: (input) => input.key } },
  serial: { kind: 'serial' },
  rated: { limits: { rate: { max: 10, per: 2000 } } },
  ordered: { limits: { concurrency: 1, ordered: true, key: (input) => input.key } },
  batched: { batch: { size: 5, window: 40 } },
  timed: { timeout: 300 },
  moving: {},
  pipeline: {},
  limitedPipeline: { limits: { concurrency: 2 } },
};

/** The upgrade tests run this module with version 0.1, which has none of these jobs' features. */
export const NEW_JOBS = ['ordered', 'batched'];

/** These jobs use steps, which version 0.1 does not have either. pipeline.ts describes their input. */
export const PIPELINES = ['pipeline', 'limitedPipeline'];

/** The tenants whose settings never change, so that the checker can rely on them. */
export const TENANTS = { small: { concurrency: 2 }, heavy: { weight: 3, concurrency: 6 } };

/**
 * The handlers append to the journal: a file outside Redis that records what really ran, with times
 * from a clock that has no simulated skew. `movingQueue` is the queue of the job `moving`.
 */
export function journalJobs(journal: string, trueTime = Date.now, movingQueue = 'default') {
  const { pid } = process;
  const write = (entry) => appendFileSync(journal, `${JSON.stringify(entry)}\n`);
  let starts = 0;

  /** Does the work of a handler or of a step, and returns the id of its entry in the journal. */
  async function work(input = {}, ctx, step?, { attempt, signal } = ctx) {
    const { ms = 0, block = 0, failures = 0, limitedFor = 0, key, position, ignoreSignal } = input;
    const { job, queue, runId, scheduleId, parentId, dueAt, tenant } = ctx;
    const id = `${pid}-${starts++}`;
    const about = { pid, job, key, tenant, runId, scheduleId, parentId, position, step, attempt };
    write({ id, start: trueTime(), dueAt: dueAt.getTime(), queue, ...about });
    signal.addEventListener('abort', () => write({ id, abortedAt: trueTime() }));
    let how = 'threw';
    try {
      if (block > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, block);
      if (input.hangs && attempt === 1) await sleep(input.hangs);
      if (ms > 0) await sleep(ms, undefined, ignoreSignal ? {} : { signal });
      if (limitedFor > 0 && trueTime() < dueAt.getTime() + limitedFor) {
        how = 'limited';
        throw new duly.RateLimitError('It is too early.', { after: 100, scope: 'tenant' });
      }
      if (attempt <= failures) throw new Error('It fails as its input says.');
      how = 'returned';
      return id;
    } finally {
      write({ id, end: trueTime(), how });
    }
  }

  const run = (input, ctx) => work(input, ctx).then(() => pid);
  const retry = { attempts: 3, delay: 100 };
  const onError = (_, { runId, status }) => {
    if (status === 'failed') console.log(JSON.stringify({ msg: 'onError', runId }));
  };
  const runBatch = (inputs, { runs }) =>
    Promise.all(inputs.map((input, index) => run(input, runs[index]).catch((error) => error)));
  const isRelease = !('defineBatchJob' in duly);
  const missing = isRelease ? [...NEW_JOBS, ...PIPELINES] : [];
  const jobs = Object.entries(JOBS).filter(([name]) => !missing.includes(name));
  return jobs.map(([name, options]) => {
    const job = { name, run, onError, ...(options.atMostOnce ? {} : { retry }), ...options };
    if (name === 'moving') job.queue = movingQueue;
    if (PIPELINES.includes(name)) job.run = pipelineHandler(work, write);
    return options.batch ? duly.defineBatchJob({ ...job, run: runBatch }) : duly.defineJob(job);
  });
}

import { toJobId } from '@duly/store';
import { Worker } from 'bullmq';
import { onTestFinished } from 'vitest';

// The same operations on a queue, once through Duly's scripts and once through BullMQ's classes.

const LOCK_MS = 3_600_000;
const KEEP = { count: 6, age: 86_400_000 };

export function dulyDriver(store, queue: string) {
  const keep = { completed: KEEP, failed: KEEP };
  const consumer = store.consume(queue, { lockMs: LOCK_MS, keep });
  onTestFinished(() => consumer.close());
  return {
    add: (runs) => Promise.all(runs.map((run) => store.adder.add({ ...run, queue }))),
    async fetch(count) {
      const { deliveries } = await consumer.exchange(count);
      return deliveries.map((delivery) => ({
        id: delivery.jobId,
        complete: (value) => delivery.complete(value),
        discard: () => delivery.discard(),
        fail: (message, wait) => delivery.fail({ name: 'Error', message }, wait),
        suspend: (ms) => delivery.suspend(ms),
        progress: (value) => delivery.progress(value),
      }));
    },
    /** Releases all the jobs in one call. */
    async release(jobs, how) {
      const releasing = jobs.map(how);
      await consumer.exchange(0);
      await Promise.all(releasing);
    },
    promote: (runId) => store.runs.resume({ queue, runId }),
    cleanUp: () => consumer.cleanUp(),
  };
}

export function bullmqDriver(store, queue: string) {
  const bull = store.queues.open(queue);
  const { name, ...settings } = store.queues.settings(queue);
  const keep = { count: KEEP.count };
  const options = { lockDuration: LOCK_MS, removeOnComplete: keep, removeOnFail: keep };
  const worker = new Worker(name, null, { ...settings, ...options });
  onTestFinished(() => worker.close(true));
  const token = 'token';

  function handleOf(job) {
    return {
      id: job.id,
      complete: (value) => job.moveToCompleted(value, token, false),
      discard() {
        job.opts.removeOnComplete = true;
        return job.moveToCompleted({}, token, false);
      },
      fail(message, wait) {
        Object.assign(job.opts, wait && { attempts: 1e6, backoff: { type: 'fixed', delay: wait } });
        return job.moveToFailed({ name: 'Error', message, stack: `Error: ${message}` }, token);
      },
      suspend: (ms) => job.moveToDelayed(Date.now() + ms, token),
      progress: (value) => job.updateProgress(value),
    };
  }

  return {
    async add(runs) {
      for (const { runId, job, data, priority, now, notBefore, unique } of runs) {
        const { key, ...rest } = unique ?? {};
        await bull.add(job, data, {
          jobId: toJobId(runId),
          priority: 1_000_001 - priority,
          timestamp: now,
          delay: notBefore - now,
          deduplication: unique && { id: `${job}/${key}`, ...rest },
        });
      }
    },
    async fetch(count) {
      const jobs = [];
      while (jobs.length < count) {
        const job = await worker.getNextJob(token, { block: false });
        if (!job) break;
        jobs.push(handleOf(job));
      }
      return jobs;
    },
    async release(jobs, how) {
      for (const job of jobs) await how(job);
    },
    promote: async (runId) => (await bull.getJob(toJobId(runId))).promote(),
  };
}

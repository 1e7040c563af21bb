import { setTimeout as sleep } from 'node:timers/promises';

/** Creates a short handler that records which other runs were active when each run started. */
export function trackConcurrency() {
  const starts = [];
  const running = new Set();
  async function run(input, { job, runId }, until?) {
    const start = { job, runId, input, at: Date.now(), alongside: [...running] };
    starts.push(start);
    running.add(start);
    await Promise.all([sleep(15), until]);
    running.delete(start);
  }
  const peak = (counts = () => true) =>
    Math.max(...starts.filter(counts).map(({ alongside }) => alongside.filter(counts).length + 1));
  return { starts, run, peak };
}

export async function runAll(producer, entries) {
  const runs = await producer.enqueueMany(entries);
  return Promise.all(runs.map((run) => run.wait()));
}

export const times = (count, entry) =>
  [...Array(count).keys()].map((input) => ({ input, ...entry }));

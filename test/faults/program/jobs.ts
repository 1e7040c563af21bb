import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'duly';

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
};

/**
 * The handlers append to the journal: a file outside Redis that records what really ran, with times
 * from a clock that has no simulated skew.
 */
export function journalJobs(journal: string, trueTime = Date.now) {
  const { pid } = process;
  const write = (entry) => appendFileSync(journal, `${JSON.stringify(entry)}\n`);
  let starts = 0;

  async function run(input = {}, { job, runId, scheduleId, dueAt, attempt, signal }) {
    const { ms = 0, block = 0, failures = 0, key, ignoreSignal } = input;
    const id = `${pid}-${starts++}`;
    const about = { pid, job, key, runId, scheduleId, dueAt: dueAt.getTime(), attempt };
    write({ id, start: trueTime(), ...about });
    signal.addEventListener('abort', () => write({ id, abortedAt: trueTime() }));
    let how = 'threw';
    try {
      if (block > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, block);
      if (ms > 0) await sleep(ms, undefined, ignoreSignal ? {} : { signal });
      if (attempt <= failures) throw new Error('It fails as its input says.');
      how = 'returned';
      return pid;
    } finally {
      write({ id, end: trueTime(), how });
    }
  }

  const retry = { attempts: 3, delay: 100 };
  const onError = (_, { runId, status }) => {
    if (status === 'failed') console.log(JSON.stringify({ msg: 'onError', runId }));
  };
  return Object.entries(JOBS).map(([name, options]) =>
    defineJob({ name, run, onError, ...(options.atMostOnce ? {} : { retry }), ...options }),
  );
}

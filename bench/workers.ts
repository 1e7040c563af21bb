import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkerUsage } from './measured/worker.ts';
import { bundle, start } from './processes.ts';

const program = await bundle(new URL('measured/worker.ts', import.meta.url));

export interface Workers {
  /** The total usage of all the workers. With `collect`, they first run the garbage collector. */
  usage(message?: 'collect'): Promise<WorkerUsage>;
  untilSucceeded(count: number): Promise<void>;
}

/** Runs `count` worker processes until `work` finishes. */
export async function withWorkers<T>(
  url: string,
  count: number,
  work: (workers: Workers) => Promise<T>,
) {
  const children = Array.from({ length: count }, () => start(program, [url], ['--expose-gc']));
  const ended = children.map((child) => once(child, 'exit'));

  async function usage(message = 'usage'): Promise<WorkerUsage> {
    const answers = children.map((child) => once(child, 'message'));
    for (const child of children) child.send(message);
    const all = (await Promise.all(answers)).map(([answer]) => answer as WorkerUsage);
    const sum = (key: 'cpu' | 'heap' | 'succeeded') =>
      all.reduce((total, one) => total + one[key], 0);
    return {
      cpu: sum('cpu'),
      heap: sum('heap'),
      succeeded: sum('succeeded'),
      lateness: all.flatMap(({ lateness }) => lateness),
    };
  }

  async function untilSucceeded(wanted: number): Promise<void> {
    while ((await usage()).succeeded < wanted) await sleep(20);
  }

  const died = Promise.race(ended).then(() =>
    Promise.reject(new Error('A worker exited before the measurement was done.')),
  );
  try {
    const ready = Promise.all(children.map((child) => once(child, 'message')));
    return await Promise.race([ready.then(() => work({ usage, untilSucceeded })), died]);
  } finally {
    for (const child of children) if (child.connected) child.disconnect();
    await Promise.all(ended);
  }
}

import type { Monitored } from '@duly/producer';
import { within } from '@duly/runner';

const PING_MS = 800;

/** How the workers of one monitor stand. */
export interface Health {
  /** False once every worker has stopped. A restart mends nothing else, so nothing else counts. */
  live: boolean;
  /** A worker takes runs, and Redis answers. */
  ready: boolean;
  /** `'ok'`, or why it is not ready. */
  status: string;
}

/** With a reload there are two workers for a while, and one that is ready is enough. */
export async function healthOf(sources: Monitored[], hadWorker: boolean): Promise<Health> {
  const workers = sources.filter(({ state }) => state);
  const running = workers.filter(({ state }) => state?.() === 'running');
  const asked = hadWorker ? running : sources;
  if (asked.length === 0) {
    const state = workers.at(-1)?.state?.() ?? (hadWorker ? 'stopped' : 'starting');
    return { live: state !== 'stopped', ready: false, status: `The worker is ${state}` };
  }
  const ready = (await Promise.all(asked.map(answers))).includes(true);
  return { live: true, ready, status: ready ? 'ok' : 'Redis cannot be reached' };
}

/** Ends within the one second that a probe has by default. */
async function answers({ ping }: Monitored): Promise<boolean> {
  let answered = false;
  const asking = ping().then(() => {
    answered = true;
  });
  await within(PING_MS, asking);
  return answered;
}

import type { Monitored } from '@duly/engine';
import { within } from '@duly/runtime';

const PING_MS = 800;
const STUCK = 'The worker is full of handlers that ignore their abort signals';

/** The health of the workers that share one monitor. */
export interface Health {
  /** False if a restart would help: every worker has stopped, or is full of hung handlers. */
  live: boolean;
  /** True if a worker is taking runs and Redis is reachable. */
  ready: boolean;
  /** `'ok'`, or the reason why `ready` is false. */
  status: string;
}

/** One ready worker is enough, since the old and the new worker overlap during a reload. */
export async function healthOf(sources: Monitored[], hadWorker: boolean): Promise<Health> {
  const workers = sources.filter(({ state }) => state);
  const running = workers.filter(({ state }) => state?.() === 'running');
  const candidates = hadWorker ? running : sources;
  if (candidates.length === 0) {
    const state = workers.at(-1)?.state?.() ?? (hadWorker ? 'stopped' : 'starting');
    return { live: state !== 'stopped', ready: false, status: `The worker is ${state}` };
  }
  if (candidates.every(({ isStuck }) => isStuck?.()))
    return { live: false, ready: false, status: STUCK };
  const ready = (await Promise.all(candidates.map(canReachRedis))).includes(true);
  return { live: true, ready, status: ready ? 'ok' : 'Redis cannot be reached' };
}

/** Resolves within one second, which is the default timeout of a Kubernetes probe. */
async function canReachRedis({ ping }: Monitored): Promise<boolean> {
  let answered = false;
  const pinging = ping().then(() => {
    answered = true;
  });
  await within(PING_MS, pinging);
  return answered;
}

import type { Monitored } from '@duly/engine';
import { within } from '@duly/runtime';

const PING_MS = 800;

/** The health of the workers that share one monitor. */
export interface Health {
  /** False once every worker has stopped, which is the only fault that a restart would fix. */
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

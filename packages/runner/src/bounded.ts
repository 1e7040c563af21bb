import { alarm } from '@duly/producer';

/** Waits for `work` to settle, for `ms` at most. Says whether it did. */
export function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const cancel = alarm(ms, () => resolve(false));
    const settled = () => {
      cancel();
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** Waits for `work` to settle, or for the signal. Says whether the work was first. */
export function unlessAborted(signal: AbortSignal, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const aborted = () => resolve(false);
    const settled = () => {
      signal.removeEventListener('abort', aborted);
      resolve(true);
    };
    work.then(settled, settled);
    if (signal.aborted) aborted();
    else signal.addEventListener('abort', aborted, { once: true });
  });
}

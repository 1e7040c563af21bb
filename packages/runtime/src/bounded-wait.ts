import { setLongTimeout } from './long-timeout.ts';

/** Resolves to true once `work` resolves or rejects, or to false if `ms` milliseconds pass first. */
export function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const cancel = setLongTimeout(ms, () => resolve(false));
    const settled = () => {
      cancel();
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** Resolves to true once `work` resolves or rejects, or to false if the signal aborts first. */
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

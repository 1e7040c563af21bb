/** Signals this close are one: a terminal signals the process group, and npm and tsx relay it. */
const DUPLICATE_WINDOW_MS = 500;

/** Handles SIGINT and SIGTERM. `first` asks for a graceful stop, and `second` for a forced one. */
export function stopSignals(): Record<'first' | 'second', Promise<NodeJS.Signals>> {
  const first = signalAfter(0);
  const second = first.then(() => signalAfter(performance.now() + DUPLICATE_WINDOW_MS));
  return { first, second };
}

function signalAfter(time: number): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM'] as const) {
      process.on(signal, () => {
        if (performance.now() >= time) resolve(signal);
      });
    }
  });
}

/** A terminal signals the whole process group, and npm, pnpm and tsx each pass the signal on too. */
const ECHO_MS = 500;

/** Takes over SIGINT and SIGTERM. `first` asks for an orderly stop, and `second` for one at once. */
export function stopSignals(): Record<'first' | 'second', Promise<NodeJS.Signals>> {
  const first = signalAfter(0);
  const second = first.then(() => signalAfter(performance.now() + ECHO_MS));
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

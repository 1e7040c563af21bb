import { setTimeout as sleep } from 'node:timers/promises';

/** A stalled reader of the log must not keep a stopped worker alive. */
const FLUSH_TIMEOUT_MS = 5000;

/**
 * Exits the process, since connections and timers that a jobs module left open would keep it alive.
 * Writes to a pipe are asynchronous, so the output is flushed first.
 */
export async function exitAfterOutput(code: number): Promise<never> {
  const flushes = [process.stdout, process.stderr].map(
    (stream) => new Promise((resolve) => stream.on('error', resolve).write('', resolve)),
  );
  await Promise.race([Promise.all(flushes), sleep(FLUSH_TIMEOUT_MS)]);
  process.exit(code);
}

import type { Output } from './messages.ts';

/**
 * Makes the isolate's `process.stdout` and `process.stderr` pass on each write before it returns.
 * Node buffers these writes until the event loop turns, and an isolate is killed as soon as its
 * handler ends or ignores its signal, so buffered output would be lost.
 *
 * This function is sent to the isolate as text, so it uses nothing from outside itself.
 */
export function unbufferOutput(load: NodeJS.Require): void {
  const { parentPort, workerData }: typeof import('node:worker_threads') =
    load('node:worker_threads');
  const { writeSync }: typeof import('node:fs') = load('node:fs');
  const MAX_PENDING_WRITES = 1000;
  const pause = new Int32Array(new SharedArrayBuffer(4));

  /** A thread's output goes through the worker's streams. The worker decrements `pending`. */
  function post(stream: Output['stream'], bytes: Uint8Array): void {
    const pending: Int32Array = workerData.pendingWrites;
    while (Atomics.load(pending, 0) >= MAX_PENDING_WRITES) Atomics.wait(pause, 0, 0, 1);
    Atomics.add(pending, 0, 1);
    // A small Buffer is a view of a larger pool, all of which would be copied.
    const message: Output = { kind: 'output', stream, bytes: new Uint8Array(bytes) };
    parentPort?.postMessage(message);
  }

  /** A process shares the worker's file descriptors, which may be non-blocking pipes. */
  function write(stream: Output['stream'], bytes: Uint8Array): void {
    for (let written = 0; written < bytes.length; ) {
      try {
        written += writeSync(stream === 'stdout' ? 1 : 2, bytes, written);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
        Atomics.wait(pause, 0, 0, 1);
      }
    }
  }

  for (const name of ['stdout', 'stderr'] as const) {
    const stream = process[name];
    if (stream.isTTY) continue; // Writes to a terminal are synchronous already.
    stream._writev = undefined;
    stream._write = (chunk, encoding, done) => {
      try {
        const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
        (parentPort ? post : write)(name, bytes);
      } catch (error) {
        return done(error as Error);
      }
      done();
    };
  }
}

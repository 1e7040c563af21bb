import type { EventType, Listener } from '@duly/engine';
import type { Producer } from '@duly/producer';
import type { Duration } from '@duly/recurrence';

/** A worker is `halted` from when a job's `onError` throws until `recover` is called. */
export type WorkerState = 'starting' | 'running' | 'halted' | 'stopping' | 'stopped';

/** The options of `worker.stop`. */
export interface StopOptions {
  /**
   * How long active runs may continue. After that their signals are aborted, and they go back to
   * their queues without using an attempt. 0 does that at once. Default `'30s'`.
   */
  timeout?: Duration;
}

/** A worker, as returned by `startWorker`. It executes runs until it is stopped. */
export interface Worker {
  /** The worker's id in `producer.workers`. Each start has a new id. */
  readonly id: string;
  /** Only a `running` worker starts runs. */
  readonly state: WorkerState;
  /** A producer on the worker's connection. It closes with the worker, so `close` does nothing. */
  readonly producer: Producer;
  /** Resolves once the worker has stopped, for whatever reason. It never rejects. */
  readonly stopped: Promise<void>;
  /** Listens to this worker's own events. Returns a function that removes the listener. */
  on<T extends EventType | '*'>(type: T, listener: Listener<T>): () => void;
  /** Lets a halted worker start runs again. */
  recover(): void;
  /**
   * Stops starting runs, waits for the active ones, and closes every connection and timer. It
   * resolves within a few seconds of the timeout even if Redis is unreachable. If it is called more
   * than once, the earliest deadline applies.
   */
  stop(options?: StopOptions): Promise<void>;
}

/** An error in `prepare` fails the start. An error in any other hook is only logged. */
export interface WorkerHooks {
  /** Awaited before the worker takes any run. */
  prepare?(worker: Worker): unknown;
  /** A run is starting while no other run is active. */
  busy?(worker: Worker): unknown;
  /** The last active run has ended, and no other run was waiting. */
  idle?(worker: Worker): unknown;
  /** A job's `onError` threw this error, so the worker has halted. */
  error?(error: unknown, worker: Worker): unknown;
  /** `recover` ended a halt. */
  recovery?(worker: Worker): unknown;
  /** The worker has begun to stop. The hook is awaited, up to the timeout of `stop`. */
  closing?(worker: Worker): unknown;
  /** The worker must stop, as it could not start or it found a newer stored format in Redis. */
  crash?(error: unknown, worker: Worker): unknown;
  /** The worker has stopped. The hook is awaited. */
  close?(worker: Worker): unknown;
}

export const HOOKS = [
  'prepare',
  'busy',
  'idle',
  'error',
  'recovery',
  'closing',
  'crash',
  'close',
] as const satisfies (keyof WorkerHooks)[];

import type { EventType, Listener, Producer } from '@duly/producer';
import type { Duration } from '@duly/schedule';

/** `halted` follows an error handler that threw, and lasts until `recover`. */
export type WorkerState = 'starting' | 'running' | 'halted' | 'stopping' | 'stopped';

/** For `worker.stop`. */
export interface StopOptions {
  /**
   * How long runs under way may go on. Their signals are then aborted, and they go back to their
   * queues without using an attempt. 0 does that at once. Default `'30s'`.
   */
  timeout?: Duration;
}

/** What `startWorker` gives. It does runs until it is stopped. */
export interface Worker {
  /** Its id in `producer.workers`. Each start has a new one. */
  readonly id: string;
  /** Only a `running` worker starts runs. */
  readonly state: WorkerState;
  /** On the worker's own connection. It closes with the worker, and its `close` does nothing. */
  readonly producer: Producer;
  /** Resolves once the worker has stopped, for whatever reason. It never rejects. */
  readonly stopped: Promise<void>;
  /** Listens to this worker's own events. Gives the way to stop. */
  on<T extends EventType | '*'>(type: T, listener: Listener<T>): () => void;
  /** Lets a halted worker start runs again. */
  recover(): void;
  /**
   * Starts no more runs, lets those under way end, and leaves nothing open. It ends within a few
   * seconds of its timeout even if Redis is away. Safe to repeat: the earliest deadline holds.
   */
  stop(options?: StopOptions): Promise<void>;
}

/** What a hook throws is logged and harms no run. Only `prepare`'s stops the start. */
export interface WorkerHooks {
  /** Awaited before the worker takes any run. */
  prepare?(worker: Worker): unknown;
  /** A run starts while none is under way. */
  busy?(worker: Worker): unknown;
  /** The last run under way has ended, and no other was waiting. */
  idle?(worker: Worker): unknown;
  /** A job's `onError` threw this, so the worker has halted. */
  error?(error: unknown, worker: Worker): unknown;
  /** `recover` ended a halt. */
  recovery?(worker: Worker): unknown;
  /** The worker has begun to stop. It is awaited, up to the stop's timeout. */
  closing?(worker: Worker): unknown;
  /** The worker cannot go on, and stops: it could not start, or met a newer stored format. */
  crash?(error: unknown, worker: Worker): unknown;
  /** The worker has stopped. It is awaited. */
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

import type { Duration } from '@duly/recurrence';

/** A small key-value store in Redis, shared by everything on one prefix. Values are JSON. */
export interface Values {
  /** Returns `undefined` for a key that is not set. */
  get<T = unknown>(key: string): Promise<T | undefined>;
  /** Keeps the value until it is removed, or for `ttl`. */
  set(key: string, value: unknown, options?: { ttl?: Duration }): Promise<void>;
  /** Adds a whole number (default 1) atomically, and returns the sum. An unset key counts as 0. */
  increment(key: string, by?: number): Promise<number>;
  /** Removes the key, and returns whether it was set. */
  remove(key: string): Promise<boolean>;
}

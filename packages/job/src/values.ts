import type { Duration } from '@duly/schedule';

/** A small key-value store in Redis, shared by everything on one prefix. Values are JSON. */
export interface Values {
  /** `undefined` for a key that is not set. */
  get<T = unknown>(key: string): Promise<T | undefined>;
  /** Keeps the value until it is removed, or for `ttl`. */
  set(key: string, value: unknown, options?: { ttl?: Duration }): Promise<void>;
  /** Adds a whole number (default 1) in one step, and returns the sum. An unset key counts as 0. */
  increment(key: string, by?: number): Promise<number>;
  /** Says whether the key was set. */
  remove(key: string): Promise<boolean>;
}

import { LRUCache } from 'lru-cache';

/** An LRU cache whose callers say how to create a missing value. */
export class BoundedCache<Value extends NonNullable<unknown>> extends LRUCache<string, Value> {
  getOrCreate(key: string, create: () => Value): Value {
    const cached = this.get(key);
    if (cached !== undefined) return cached;
    const value = create();
    this.set(key, value);
    return value;
  }
}

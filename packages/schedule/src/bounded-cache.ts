/**
 * Remembers up to twice `size` values. Two generations stand in for an LRU list, so that a hit
 * costs one look-up and a value in steady use is never dropped.
 */
export class BoundedCache<Key, Value extends NonNullable<unknown>> {
  readonly #size: number;
  #young = new Map<Key, Value>();
  #old = new Map<Key, Value>();

  constructor(size: number) {
    this.#size = size;
  }

  get(key: Key, make: () => Value): Value {
    const known = this.#young.get(key);
    if (known !== undefined) return known;
    const value = this.#old.get(key) ?? make();
    if (this.#young.size >= this.#size) {
      this.#old = this.#young;
      this.#young = new Map();
    }
    this.#young.set(key, value);
    return value;
  }
}

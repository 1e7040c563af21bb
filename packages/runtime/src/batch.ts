interface Entry<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

export interface Batched<Item, Result> {
  (item: Item): Promise<Result>;
  /** Processes the collected items now, without waiting for the next tick. */
  flush(): void;
}

/** A batch with more text than this would keep Redis from other work for too long. */
export const MAX_BATCH_LENGTH = 512 * 1024;

/**
 * Returns a function of one item that collects its calls until the next tick, and passes the items
 * to `processBatch` together. `processBatch` must return one result for each item, in order.
 * `lengthOf` gives the length of an item's text, for items that can be large.
 */
export function batched<Item, Result>(
  processBatch: (items: Item[]) => Promise<Result[]>,
  maxSize = 250,
  lengthOf?: (item: Item) => number,
): Batched<Item, Result> {
  let entries: Entry<Item, Result>[] = [];
  let length = 0;

  function flush(): void {
    const batch = entries;
    if (batch.length === 0) return;
    entries = [];
    length = 0;
    processBatch(batch.map(({ item }) => item)).then(
      (results) => {
        for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result);
      },
      (error) => {
        for (const { reject } of batch) reject(error);
      },
    );
  }

  const add = (item: Item) =>
    new Promise<Result>((resolve, reject) => {
      const size = entries.push({ item, resolve, reject });
      if (lengthOf) length += lengthOf(item);
      if (size === maxSize || length >= MAX_BATCH_LENGTH) flush();
      else if (size === 1) process.nextTick(flush);
    });
  return Object.assign(add, { flush });
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Splits items into batches that are bounded in count and in the length of their text. */
export function* batchesOf<T>(
  items: readonly T[],
  maxSize: number,
  lengthOf: (item: T) => number,
): Generator<T[]> {
  for (let start = 0, end = 0; start < items.length; start = end) {
    const last = Math.min(start + maxSize, items.length);
    for (let length = 0; end < last && length < MAX_BATCH_LENGTH; end++) {
      length += lengthOf(items[end] as T);
    }
    yield items.slice(start, end);
  }
}

/** Returns a function that creates one value for each key, and then remembers it. */
export function byKey<Value>(create: (key: string) => Value): (key: string) => Value {
  const values = new Map<string, Value>();
  return (key) => {
    if (!values.has(key)) values.set(key, create(key));
    return values.get(key) as Value;
  };
}

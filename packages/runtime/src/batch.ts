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
const MAX_BATCH_LENGTH = 512 * 1024;

/** Splitting a smaller batch would cost more than it gains. */
const MIN_SPLIT_SIZE = 24;

export interface BatchOptions<Item> {
  maxSize?: number;
  /** The length of an item's text, for items that can be large. */
  lengthOf?(item: Item): number;
  /**
   * While this many batches are being processed, a batch that is not full goes on collecting. Its
   * items then wait for an earlier call, so this does not suit a call that has promised a deadline.
   */
  maxInFlight?: number;
}

/**
 * Returns a function of one item that collects its calls until the next tick, and passes the items
 * to `processBatch` together. `processBatch` must return one result for each item, in order.
 */
export function batched<Item, Result>(
  processBatch: (items: Item[]) => Promise<Result[]>,
  { maxSize = 250, lengthOf, maxInFlight = Infinity }: BatchOptions<Item> = {},
): Batched<Item, Result> {
  let entries: Entry<Item, Result>[] = [];
  let length = 0;
  let inFlight = 0;

  function send(batch: Entry<Item, Result>[]): void {
    inFlight++;
    processBatch(batch.map(({ item }) => item)).then(
      (results) => {
        batch.forEach(({ resolve }, index) => void resolve(results[index] as Result));
        endCall();
      },
      (error) => {
        for (const { reject } of batch) reject(error);
        endCall();
      },
    );
  }

  function endCall(): void {
    if (inFlight-- === maxInFlight) process.nextTick(endTick);
  }

  function flush(): void {
    const batch = entries;
    entries = [];
    length = 0;
    if (batch.length > 0) send(batch);
  }

  function endTick(): void {
    if (inFlight >= maxInFlight) return;
    // With only one batch, Redis and this process would take turns. With two, they work at once.
    if (inFlight === 0 && entries.length >= MIN_SPLIT_SIZE)
      send(entries.splice(0, entries.length / 2));
    flush();
  }

  const add = (item: Item) =>
    new Promise<Result>((resolve, reject) => {
      const size = entries.push({ item, resolve, reject });
      if (lengthOf) length += lengthOf(item);
      if (size === maxSize || length >= MAX_BATCH_LENGTH) flush();
      else if (size === 1) process.nextTick(endTick);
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

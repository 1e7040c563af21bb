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

/**
 * Returns a function of one item that collects its calls until the next tick, and passes the items
 * to `processBatch` together. `processBatch` must return one result for each item, in order.
 */
export function batched<Item, Result>(
  processBatch: (items: Item[]) => Promise<Result[]>,
  maxSize = 250,
): Batched<Item, Result> {
  let entries: Entry<Item, Result>[] = [];

  function flush(): void {
    const batch = entries;
    if (batch.length === 0) return;
    entries = [];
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
      if (size === 1) process.nextTick(flush);
      else if (size === maxSize) flush();
    });
  return Object.assign(add, { flush });
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

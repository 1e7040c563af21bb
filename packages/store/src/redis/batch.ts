interface Entry<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

export interface Batched<Item, Result> {
  (item: Item): Promise<Result>;
  /** Sends now what has gathered. */
  flush(): void;
}

/** Joins the calls of one turn of the event loop into calls of `many`, which answers in order. */
export function batched<Item, Result>(
  many: (items: Item[]) => Promise<Result[]>,
  maxSize = 250,
): Batched<Item, Result> {
  let entries: Entry<Item, Result>[] = [];

  function flush(): void {
    const batch = entries;
    if (batch.length === 0) return;
    entries = [];
    many(batch.map(({ item }) => item)).then(
      (results) => {
        for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result);
      },
      (error) => {
        for (const { reject } of batch) reject(error);
      },
    );
  }

  const one = (item: Item) =>
    new Promise<Result>((resolve, reject) => {
      const size = entries.push({ item, resolve, reject });
      if (size === 1) process.nextTick(flush);
      else if (size === maxSize) flush();
    });
  return Object.assign(one, { flush });
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

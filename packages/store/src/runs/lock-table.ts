const ROWS = 64;
/** Room for the longest job id, its token and its queue's number. */
const ROW_BYTES = 3072;

/** Rows of text, each with its length, which is 0 while the row is free. */
export interface LockPage {
  lengths: Int32Array;
  bytes: Uint8Array;
}

/** Lists the held locks in memory shared with the lock thread, to save a message per run. */
export class LockTable {
  readonly #free: Row[] = [];

  constructor(private readonly onPage: (page: LockPage) => void) {}

  put(text: string): Row {
    if (this.#free.length === 0) this.#grow();
    const row = this.#free.pop() as Row;
    Atomics.store(row.lengths, row.index, row.bytes.write(text, row.index * ROW_BYTES, ROW_BYTES));
    return row;
  }

  clear(row: Row): void {
    Atomics.store(row.lengths, row.index, 0);
    this.#free.push(row);
  }

  #grow(): void {
    const lengths = new Int32Array(new SharedArrayBuffer(4 * ROWS));
    const bytes = Buffer.from(new SharedArrayBuffer(ROWS * ROW_BYTES));
    for (let index = 0; index < ROWS; index++) this.#free.push({ lengths, bytes, index });
    this.onPage({ lengths, bytes });
  }
}

export interface Row extends LockPage {
  bytes: Buffer;
  index: number;
}

const TICK_MS = 250;
const TICKS = 16;

interface Watched {
  expiresAt: number;
  inKnownOutage: boolean;
  reject(error: unknown): void;
}

/**
 * Rejects calls that take longer than four seconds. It counts the ticks of one timer and not the
 * elapsed time, so that a blocked event loop does not fail calls whose replies have arrived.
 */
export class Deadlines {
  readonly #watched = new Set<Watched>();
  #tick = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly expired: (inKnownOutage: boolean) => unknown) {}

  /** `abandoned` says if the call was rejected. Only `failAll` rejects an unbounded call. */
  watch<T>(work: (abandoned: () => boolean) => Promise<T>, unbounded: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      const expiresAt = unbounded ? Infinity : this.#tick + TICKS;
      const watched = { expiresAt, inKnownOutage: false, reject };
      this.#watched.add(watched);
      this.#timer ??= setInterval(() => this.#advance(), TICK_MS);
      work(() => !this.#watched.has(watched)).then(
        (value) => {
          this.#watched.delete(watched);
          resolve(value);
        },
        (error) => {
          this.#watched.delete(watched);
          reject(error);
        },
      );
    });
  }

  /** Marks the calls in progress as delayed by a known outage. Their deadlines do not change. */
  markKnownOutage(): void {
    for (const watched of this.#watched) watched.inKnownOutage = true;
  }

  failAll(error: unknown): void {
    for (const watched of this.#watched) watched.reject(error);
    this.#watched.clear();
    this.#advance();
  }

  #advance(): void {
    this.#tick++;
    for (const watched of this.#watched) {
      if (watched.expiresAt > this.#tick) continue;
      this.#watched.delete(watched);
      watched.reject(this.expired(watched.inKnownOutage));
    }
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

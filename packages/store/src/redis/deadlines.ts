const TICK_MS = 250;
const TICKS = 16;

interface Watched {
  expiresAt: number;
  excused: boolean;
  reject(error: unknown): void;
}

/**
 * Gives calls four seconds. It counts turns of one timer and not the time, so that a blocked event
 * loop does not fail calls whose replies are waiting in the socket.
 */
export class Deadlines {
  readonly #watched = new Set<Watched>();
  readonly #expired: (excused: boolean) => unknown;
  #tick = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(expired: (excused: boolean) => unknown) {
    this.#expired = expired;
  }

  /** `work` is told whether its caller has given up. A patient call ends only with `failAll`. */
  watch<T>(work: (abandoned: () => boolean) => Promise<T>, patient: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      const expiresAt = patient ? Infinity : this.#tick + TICKS;
      const watched = { expiresAt, excused: false, reject };
      this.#watched.add(watched);
      this.#timer ??= setInterval(() => this.#turn(), TICK_MS);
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

  /** The calls under way have lost time for a known cause. They still end when theirs is up. */
  excuseAll(): void {
    for (const watched of this.#watched) watched.excused = true;
  }

  failAll(error: unknown): void {
    for (const watched of this.#watched) watched.reject(error);
    this.#watched.clear();
    this.#turn();
  }

  #turn(): void {
    this.#tick++;
    for (const watched of this.#watched) {
      if (watched.expiresAt > this.#tick) continue;
      this.#watched.delete(watched);
      watched.reject(this.#expired(watched.excused));
    }
    if (this.#watched.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

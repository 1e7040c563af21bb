import { LinkedList } from '@duly/runtime';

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
  readonly #watched = new LinkedList<Watched>();
  #tick = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly expired: (inKnownOutage: boolean) => unknown) {}

  /** `abandoned` says if the call was rejected. Only `failAll` rejects an unbounded call. */
  watch<T>(work: (abandoned: () => boolean) => Promise<T>, unbounded: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      const expiresAt = unbounded ? Infinity : this.#tick + TICKS;
      const fail = (error: unknown) => {
        link.remove();
        reject(error);
      };
      const link = this.#watched.add({ expiresAt, inKnownOutage: false, reject: fail });
      this.#timer ??= setInterval(() => this.#advance(), TICK_MS);
      work(() => !link.isLinked).then((value) => {
        link.remove();
        resolve(value);
      }, fail);
    });
  }

  /** Marks the calls in progress as delayed by a known outage. Their deadlines do not change. */
  markKnownOutage(): void {
    for (const watched of this.#watched.toArray()) watched.inKnownOutage = true;
  }

  failAll(error: unknown): void {
    for (const watched of this.#watched.toArray()) watched.reject(error);
    this.#advance();
  }

  #advance(): void {
    this.#tick++;
    for (const watched of this.#watched.toArray()) {
      if (watched.expiresAt <= this.#tick) watched.reject(this.expired(watched.inKnownOutage));
    }
    if (!this.#watched.isEmpty) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

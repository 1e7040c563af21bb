import type { Consumer, Fetched } from '@duly/store';

/** BullMQ wakes only one worker for a delayed job, and that worker may die. So all workers poll. */
const POLL_MS = 5000;
const RETRY_MS = 250;

/** Tracks whether one queue is worth fetching from, by its replies, its marker and a timer. */
export class QueueWatcher {
  /** True from a sign that the queue has runs until the next fetch is sent. */
  shouldFetch = true;
  /** True if the last reply said that more runs are ready. Fetches may then overlap. */
  hasBacklog = false;
  /** How many runs the last fetch returned. */
  lastCount = 0;
  /**
   * BullMQ wakes one worker for each marker. True if this worker consumed the marker, and so must
   * wake the others when it cannot fetch the run itself.
   */
  holdsWakeup = false;
  #timer: NodeJS.Timeout | undefined;
  #isWaitingForMarker = false;
  #isStopped = false;

  constructor(
    readonly consumer: Consumer,
    private readonly onWake: () => void,
  ) {}

  wake(): void {
    this.shouldFetch = true;
    this.onWake();
  }

  noteFetch(): void {
    this.shouldFetch = this.hasBacklog;
    this.holdsWakeup = false;
  }

  noteReply({ deliveries, nextInMs }: Fetched): void {
    this.lastCount = deliveries.length;
    this.hasBacklog = nextInMs === 0;
    if (this.hasBacklog) {
      this.wake();
      return;
    }
    // The timeout of a blocking Redis command can be 100 ms late, so a local timer waits for delays.
    this.holdsWakeup ||= nextInMs !== undefined;
    this.#wakeIn(Math.min(nextInMs ?? POLL_MS, POLL_MS));
    this.#waitForMarker();
  }

  noteFailure(): void {
    this.shouldFetch = this.hasBacklog = false;
    this.#wakeIn(2 * RETRY_MS);
  }

  /** The blocking wait may still consume a marker after this, and then calls `onWake` as usual. */
  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  #wakeIn(ms: number): void {
    clearTimeout(this.#timer);
    if (!this.#isStopped) this.#timer = setTimeout(() => this.wake(), ms);
  }

  #waitForMarker(): void {
    if (this.#isWaitingForMarker || this.#isStopped) return;
    this.#isWaitingForMarker = true;
    this.consumer.waitForMarker().then(
      (hasMarker) => {
        this.#isWaitingForMarker = false;
        this.holdsWakeup ||= hasMarker;
        this.wake();
      },
      () => {
        this.#isWaitingForMarker = false;
        this.#wakeIn(RETRY_MS);
      },
    );
  }
}

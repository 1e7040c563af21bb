/**
 * A worker's room for runs. Each of its queues waits its turn for a permit, so none starves
 * another. A permit covers a fetch, the run that it gives, and a handler that lingers after that.
 */
export class Permits {
  taken = 0;
  /** Is told whenever a permit comes back. */
  onGive: () => void = () => {};
  readonly #max: number;
  readonly #holds = new Set<string>();
  #line: { queue: string; answer(granted: boolean): void }[] = [];
  #closed = false;

  constructor(max: number) {
    this.#max = max;
  }

  tryTake(): boolean {
    if (this.#line.length > 0 || !this.#hasRoom()) return false;
    this.taken++;
    return true;
  }

  /** False once the worker is stopping. */
  take(queue: string): Promise<boolean> {
    return new Promise((answer) => {
      if (this.#closed) return answer(false);
      this.#line.push({ queue, answer });
      this.#serve();
    });
  }

  give(): void {
    this.taken--;
    this.#serve();
    this.onGive();
  }

  /** Whether a permit may go straight on to this queue's next run. */
  mayKeep(queue: string): boolean {
    return this.#holds.size === 0 && this.#line.every((waiting) => waiting.queue === queue);
  }

  /** While any hold is on, no permit is given out. */
  hold(name: 'halt' | 'barrier' | 'critical', on: boolean): void {
    if (on) this.#holds.add(name);
    else if (this.#holds.delete(name)) this.#serve();
  }

  close(): void {
    this.#closed = true;
    this.#holds.add('closed');
    for (const { answer } of this.#line.splice(0)) answer(false);
  }

  #hasRoom(): boolean {
    return this.#holds.size === 0 && this.taken < this.#max;
  }

  #serve(): void {
    while (this.#line.length > 0 && this.#hasRoom()) {
      this.taken++;
      this.#line.shift()?.answer(true);
    }
  }
}

import { Refusal } from '../failures.ts';
import { digest } from './tokens.ts';

const FREE_ATTEMPTS = 5;
const LONGEST_WAIT_MS = 30_000;
const FORGET_AFTER_MS = 15 * 60_000;
const MAX_ADDRESSES = 10_000;

interface Failures {
  count: number;
  at: number;
  /** No attempt is looked at before this. */
  until: number;
  /** Digests of the last few wrong attempts. */
  wrong: string[];
}

/**
 * From its sixth wrong attempt on, an address must wait before the next is looked at, twice as long each
 * time. A right token waits too, or the answer would tell a guesser as much as ever.
 */
export class Throttle {
  readonly #byAddress = new Map<string, Failures>();

  /** Gives what `check` gives, which is `undefined` for a wrong attempt. */
  attempt<T>(address: string, secret: string, check: () => T | undefined): T | undefined {
    const now = Date.now();
    const known = this.#byAddress.get(address);
    const failures =
      known && now - known.at < FORGET_AFTER_MS
        ? known
        : { count: 0, at: now, until: 0, wrong: [] };
    if (now < failures.until) throw tooMany(failures.until - now);
    const value = check();
    if (value !== undefined) return value;

    const wait = Math.min(1000 * 2 ** (failures.count - FREE_ATTEMPTS), LONGEST_WAIT_MS);
    const isOver = ++failures.count > FREE_ATTEMPTS;
    const mark = digest(secret).toString('base64');
    // A program that repeats an old token guesses nothing, and must not hold up the others who
    // come through the same proxy.
    if (!failures.wrong.includes(mark)) {
      failures.wrong = [mark, ...failures.wrong.slice(0, 7)];
      if (isOver) failures.until = now + wait;
    }
    this.#keep(address, { ...failures, at: now });
    if (isOver) throw tooMany(wait);
    return undefined;
  }

  #keep(address: string, failures: Failures): void {
    this.#byAddress.delete(address);
    this.#byAddress.set(address, failures);
    if (this.#byAddress.size <= MAX_ADDRESSES) return;
    this.#byAddress.delete(this.#byAddress.keys().next().value as string);
  }
}

function tooMany(wait: number): Refusal {
  const seconds = Math.ceil(wait / 1000);
  return new Refusal(
    429,
    'TOO_MANY_ATTEMPTS',
    `Too many wrong tokens came from this address. Try again in ${seconds} s.`,
    { 'Retry-After': String(seconds) },
  );
}

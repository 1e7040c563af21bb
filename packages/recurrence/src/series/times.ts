/** Times of day, as whole seconds since midnight, in ascending order. */
export interface Times {
  /** Identifies this set among the sets that one rule uses on different days. */
  readonly key: number | string;
  readonly size: number;
  at(index: number): number;
  /** How many of the times are before `second`. */
  rank(second: number): number;
}

/** Counts the ascending `values` that are below `value`, by binary search. */
export function rankIn(values: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((values[middle] as number) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function sortedSet(values: Iterable<number>): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}

export function range(from: number, to: number): number[] {
  const values: number[] = [];
  for (let value = from; value <= to; value++) values.push(value);
  return values;
}

export function listedTimes(seconds: ArrayLike<number>, key: number | string = 0): Times {
  return {
    key,
    size: seconds.length,
    at: (index) => seconds[index] as number,
    rank: (second) => rankIn(seconds, second),
  };
}

/** Every combination of the given hours, minutes and seconds, without storing each combination. */
export class CombinedTimes implements Times {
  readonly key = 0;
  readonly size: number;
  readonly #hours: readonly number[];
  readonly #minutes: readonly number[];
  readonly #seconds: readonly number[];

  constructor(hours: readonly number[], minutes: readonly number[], seconds: readonly number[]) {
    this.#hours = hours;
    this.#minutes = minutes;
    this.#seconds = seconds;
    this.size = hours.length * minutes.length * seconds.length;
  }

  at(index: number): number {
    const minuteIndex = Math.floor(index / this.#seconds.length);
    const hour = this.#hours[Math.floor(minuteIndex / this.#minutes.length)] as number;
    const minute = this.#minutes[minuteIndex % this.#minutes.length] as number;
    return hour * 3600 + minute * 60 + (this.#seconds[index % this.#seconds.length] as number);
  }

  rank(second: number): number {
    const hour = Math.floor(second / 3600);
    const hours = rankIn(this.#hours, hour);
    if (this.#hours[hours] !== hour) return hours * this.#minutes.length * this.#seconds.length;
    const minute = Math.floor(second / 60) % 60;
    const minutes = rankIn(this.#minutes, minute);
    const seconds = this.#minutes[minutes] === minute ? rankIn(this.#seconds, second % 60) : 0;
    return (hours * this.#minutes.length + minutes) * this.#seconds.length + seconds;
  }
}

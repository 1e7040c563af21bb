/** A seeded source of random values, from a linear congruential generator. */
export function seeded(seed: number) {
  let state = Math.imul(seed, 2_654_435_761);
  /** A number from 0 to 1. */
  function fraction() {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  }
  const below = (max: number) => Math.floor(fraction() * max);
  return {
    fraction,
    below,
    pick: (items) => items[below(items.length)],
    /** A new source, whose use does not affect this one. */
    fork: () => seeded(below(2 ** 32)),
  };
}

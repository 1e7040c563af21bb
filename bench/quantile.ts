/** The nearest-rank quantile. `share` is from 0 to 1, so 0.99 gives the p99. */
export function quantile(values: number[], share: number): number {
  return (
    values.toSorted((a, b) => a - b)[Math.max(Math.ceil(values.length * share) - 1, 0)] ??
    Number.NaN
  );
}

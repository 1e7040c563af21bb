/** A result is cached for at least this many times as long as it took to read. */
const READ_TIME_FACTOR = 20;

/** Caches the result of `read` for `ms`, or longer if it was slow. Failures are not cached. */
export function cached<T>(ms: number, read: () => Promise<T>) {
  let last: { until: number; value: Promise<T> } | undefined;
  const clear = () => {
    last = undefined;
  };
  function get(): Promise<T> {
    const start = performance.now();
    if (last && start < last.until) return last.value;
    const entry = { until: Infinity, value: read() };
    last = entry;
    entry.value.then(() => {
      const end = performance.now();
      entry.until = end + Math.max(ms, (end - start) * READ_TIME_FACTOR);
    }, clear);
    return entry.value;
  }
  return Object.assign(get, { clear });
}

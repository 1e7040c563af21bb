/** A slow read is kept longer, so that reading takes at most about a twentieth of the time. */
const REST_FOR_EACH_MS = 20;

/** Shares one read among all who ask until `ms` after it ends. A read that fails is not kept. */
export function cached<T>(ms: number, read: () => Promise<T>) {
  let last: { until: number; value: Promise<T> } | undefined;
  const drop = () => {
    last = undefined;
  };
  function get(): Promise<T> {
    const start = performance.now();
    if (last && start < last.until) return last.value;
    const entry = { until: Infinity, value: read() };
    last = entry;
    entry.value.then(() => {
      const end = performance.now();
      entry.until = end + Math.max(ms, (end - start) * REST_FOR_EACH_MS);
    }, drop);
    return entry.value;
  }
  return Object.assign(get, { drop });
}

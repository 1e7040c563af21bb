/** Shares one read among all who ask within `ms` of its start. A read that fails is not kept. */
export function cached<T>(
  ms: number,
  read: () => Promise<T>,
): (() => Promise<T>) & { drop(): void } {
  let last: { at: number; value: Promise<T> } | undefined;
  const drop = () => {
    last = undefined;
  };
  function get(): Promise<T> {
    if (!last || performance.now() - last.at >= ms) {
      last = { at: performance.now(), value: read() };
      last.value.catch(drop);
    }
    return last.value;
  }
  return Object.assign(get, { drop });
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** `setTimeout` for any length of time, and never early. Gives the way to call it off. */
export function alarm(ms: number, ring: () => void): () => void {
  const at = performance.now() + ms;
  let timer: NodeJS.Timeout;
  const set = (left: number) => {
    timer = setTimeout(check, Math.min(Math.ceil(left), MAX_TIMER_MS));
  };
  const check = () => (performance.now() < at ? set(at - performance.now()) : ring());
  set(Math.max(ms, 0));
  return () => clearTimeout(timer);
}

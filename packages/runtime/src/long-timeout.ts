const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Like `setTimeout`, but it accepts delays above Node's limit of about 25 days, and never fires
 * early. Returns a function that cancels it.
 */
export function setLongTimeout(ms: number, callback: () => void): () => void {
  const at = performance.now() + ms;
  let timer: NodeJS.Timeout;
  const startTimer = (remaining: number) => {
    timer = setTimeout(check, Math.min(Math.ceil(remaining), MAX_TIMER_MS));
  };
  const check = () => (performance.now() < at ? startTimer(at - performance.now()) : callback());
  startTimer(Math.max(ms, 0));
  return () => clearTimeout(timer);
}

// A slow and simple reference implementation, which checks the clock once a minute as a cron daemon
// does. It shares no code with the package.

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;

/** What the clock of `timezone` shows at each minute of the days around `middle`. */
export function readClock(timezone, middle) {
  const format = new Intl.DateTimeFormat('sv-SE', {
    timeZone: timezone,
    dateStyle: 'short',
    timeStyle: 'short',
  });
  const ticks = [];
  for (let instant = middle - 2 * DAY; instant <= middle + 2 * DAY; instant += MINUTE) {
    ticks.push({ instant, shown: new Date(`${format.format(instant).replace(' ', 'T')}Z`) });
  }
  return ticks;
}

/**
 * Returns the slots among `ticks`. Each rule has `matches(shown, instant)` and `isTimeOfDayRule`.
 * `isExcepted(shown)` is true if the clock shows a minute that is in `except`.
 */
export function walkClock(ticks, rules, dst, isExcepted) {
  const slots = [];
  let latestShown = ticks[0].shown.getTime() - MINUTE;
  for (const { instant, shown } of ticks) {
    const skipped = [];
    for (let time = latestShown + MINUTE; time < shown.getTime(); time += MINUTE) {
      skipped.push(new Date(time));
    }
    const isSecondPass = shown.getTime() <= latestShown;
    const isDue = ({ matches, isTimeOfDayRule }) => {
      if (!isTimeOfDayRule) return matches(shown, instant);
      if (matches(shown) && (!isSecondPass || dst.repeat === 'twice')) return true;
      return dst.gap === 'run' && skipped.some((time) => matches(time) && !isExcepted(time));
    };
    if (rules.some(isDue) && !isExcepted(shown)) slots.push(instant);
    latestShown = Math.max(latestShown, shown.getTime());
  }
  return slots;
}

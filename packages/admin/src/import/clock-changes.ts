const HOUR = 3_600_000;
const WEEK = 7 * 24 * HOUR;

/** Finds when a zone's UTC offset changes between `from` and `until`, to within an hour. */
export function clockChanges(timeZone: string, from: number, until: number): number[] {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  const offsetAt = (time: number) => format.format(time).split(' ').at(-1);
  const changes: number[] = [];
  for (let week = from; week < until; week += WEEK) {
    const before = offsetAt(week);
    if (offsetAt(week + WEEK) === before) continue;
    let hour = week;
    while (offsetAt(hour) === before) hour += HOUR;
    changes.push(hour);
  }
  return changes;
}

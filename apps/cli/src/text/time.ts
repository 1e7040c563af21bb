const formats = new Map<string | undefined, Intl.DateTimeFormat>();

/** Formats a time like `Mon 2027-01-04 09:00:00 +01:00`. The default zone is the host's. */
export function timeText(time: Date, timeZone?: string): string {
  const parts = formatOf(timeZone).formatToParts(time);
  const part = Object.fromEntries(parts.map(({ type, value }) => [type, value]));
  const ms = part.fractionalSecond === '000' ? '' : `.${part.fractionalSecond}`;
  const offset = part.timeZoneName?.replace(/^GMT([+-]00:00)?$/, 'UTC').replace('GMT', '');
  const date = `${part.weekday} ${part.year}-${part.month}-${part.day}`;
  return `${date} ${part.hour}:${part.minute}:${part.second}${ms} ${offset}`;
}

/** Formats a schedule's rules on one line. */
export function whenLine(when: string | readonly string[]): string {
  return [when].flat().join('; ').replace(/\s+/g, ' ');
}

function formatOf(timeZone: string | undefined): Intl.DateTimeFormat {
  const format =
    formats.get(timeZone) ??
    new Intl.DateTimeFormat('en-US', {
      timeZone,
      weekday: 'short',
      year: 'numeric',
      month: '2-digit',
      day: '2-digit',
      hour: '2-digit',
      minute: '2-digit',
      second: '2-digit',
      fractionalSecondDigits: 3,
      hourCycle: 'h23',
      timeZoneName: 'longOffset',
    });
  formats.set(timeZone, format);
  return format;
}

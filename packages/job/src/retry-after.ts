const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const TIME = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)`;

/** The date formats of RFC 9110, section 5.6.7. All three are in UTC, though the last names no zone. */
const HTTP_DATES = [
  // IMF-fixdate: Sun, 06 Nov 1994 08:49:37 GMT
  String.raw`[a-z]{3}, (?<day>\d\d?) (?<month>[a-z]{3}) (?<year>\d{4}) ${TIME}(?: GMT)?`,
  // RFC 850: Sunday, 06-Nov-94 08:49:37 GMT
  String.raw`[a-z]{3,9}, (?<day>\d\d)-(?<month>[a-z]{3})-(?<year>\d\d|\d{4}) ${TIME}(?: GMT)?`,
  // asctime: Sun Nov  6 08:49:37 1994
  String.raw`[a-z]{3} (?<month>[a-z]{3}) +(?<day>\d\d?) ${TIME} (?<year>\d{4})`,
].map((format) => new RegExp(`^${format}$`, 'i'));

/** A time of day followed by its zone, as in the dates of e-mail and ISO 8601. */
const ZONED_TIME = /\d:\d\d(\.\d+)? ?(Z|UTC?|GMT|[ECMP][SD]T|[+-]\d\d:?\d\d)\b/i;

/**
 * The wait in milliseconds that a response's `Retry-After` header asks for. It is undefined if the
 * header is missing or invalid, or if its date has passed. The caller applies its own upper limit.
 *
 * A date is compared with the response's `Date` header if there is one, so that a difference
 * between the server's clock and this host's does not change the wait.
 */
export function parseRetryAfter(
  retryAfter: string | null | undefined,
  responseDate?: string | null,
  now = Date.now(),
): number | undefined {
  const text = retryAfter?.trim() ?? '';
  // The RFC allows only whole seconds, but some rate limiters send a fraction.
  if (/^\d+(\.\d+)?$/.test(text)) return Math.round(Number(text) * 1000);
  const serverNow = parseHttpDate(responseDate?.trim() ?? '', now) ?? now;
  const retryAt = parseHttpDate(text, serverNow);
  return retryAt !== undefined && retryAt > serverNow ? retryAt - serverNow : undefined;
}

/** `Date.parse` reads a date without a zone as local time, so it gets only dates that name one. */
function parseHttpDate(text: string, now: number): number | undefined {
  const fields = HTTP_DATES.map((format) => format.exec(text)?.groups).find(Boolean);
  if (!fields) return (ZONED_TIME.test(text) && Date.parse(text)) || undefined;

  const month = MONTHS.indexOf(String(fields.month).toLowerCase());
  const year = fullYear(String(fields.year), now);
  const day = Number(fields.day);
  const hour = Number(fields.hour);
  const minute = Number(fields.minute);
  const second = Number(fields.second);
  const dayExists = month >= 0 && new Date(Date.UTC(year, month, day)).getUTCDate() === day;
  // Second 60 is a leap second.
  if (!dayExists || hour > 23 || minute > 59 || second > 60) return undefined;
  return Date.UTC(year, month, day, hour, minute, second);
}

/** A two-digit year is the latest year with those digits that is at most 50 years ahead. */
function fullYear(digits: string, now: number): number {
  if (digits.length > 2) return Number(digits);
  const latest = new Date(now).getUTCFullYear() + 50;
  return latest - ((latest - Number(digits)) % 100);
}

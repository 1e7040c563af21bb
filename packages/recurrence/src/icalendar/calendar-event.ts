import type { Recurrence } from '../rrule/recurrence.ts';
import { startOf, type WrittenDate } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';

/** A date in iCalendar text, with the zone that its TZID names. */
export interface ZonedDate extends WrittenDate {
  zone?: Zone;
}

/** An iCalendar event. It occurs as its `rules` and `added` say, except on the `removed` dates. */
export interface CalendarEvent {
  /** The zone of the event's DTSTART. If undefined, the event uses the schedule's zone. */
  zone: Zone | undefined;
  rules: Recurrence[];
  /** The event's RDATEs, and its DTSTART if it has no rule. */
  added: ZonedDate[];
  /** The event's EXDATEs and moved occurrences. A date with no time removes the whole day. */
  removed: ZonedDate[];
}

/** Converts a date to UTC if its TZID is not the event's `zone`, so the TZID can be dropped. */
export function inEventZone(date: ZonedDate, zone: Zone): WrittenDate {
  if (!date.hasTime || !date.zone || date.zone.name === zone.name) return date;
  return { wall: startOf(date, date.zone), hasTime: true, offset: 0 };
}

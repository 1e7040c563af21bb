import { describeWrittenDate } from '../describe/describe-rule.ts';
import type { Anchor } from '../rrule/recurrence-series.ts';
import type { DstPolicy } from '../series/wall-series.ts';
import { endOf, startOf } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';
import { type CalendarEvent, inEventZone } from './calendar-event.ts';
import { occurrences, removedRange } from './calendar-series.ts';

const EVERY_OCCURRENCE: DstPolicy = { runsAtJump: () => true, runsTwice: true };

/** Warns about a DTSTART, EXDATE or RECURRENCE-ID that is at or after `from` and has no effect. */
export function calendarWarnings(
  events: CalendarEvent[],
  anchor: Anchor,
  defaultZone: Zone,
  from: number,
): string[] {
  return events.flatMap((event) => {
    const zone = event.zone ?? defaultZone;
    const series = occurrences(event, anchor, zone, EVERY_OCCURRENCE);
    const isEmpty = (first: number, last: number) =>
      first >= from && series.first(first, last) === undefined;
    const warnings: string[] = [];
    const start = event.rules[0]?.start;
    if (start && isEmpty(startOf(start, zone), endOf(start, zone))) {
      warnings.push(
        'Its DTSTART does not match its RRULE, so it is not a slot, although some calendars show ' +
          'it. To run then too, add it as an RDATE.',
      );
    }
    const ineffective = event.removed.find((date) => {
      const [first, last] = removedRange(date, zone);
      return isEmpty(startOf(first, zone), endOf(last, zone));
    });
    if (ineffective) {
      warnings.push(
        `Its EXDATE or RECURRENCE-ID for ${describeWrittenDate(inEventZone(ineffective, zone), zone)} removes no slot. ` +
          'It must give the exact time of a slot, or a date with no time for the whole day.',
      );
    }
    return warnings;
  });
}

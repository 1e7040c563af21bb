import { type DateRange, dateExclusion, type Exclusion } from '../except/exclusion.ts';
import { without } from '../except/without.ts';
import { type Anchor, recurrenceSeries } from '../rrule/recurrence-series.ts';
import { fromInstants } from '../series/rate.ts';
import type { Series } from '../series/series.ts';
import { union } from '../series/union.ts';
import type { DstPolicy } from '../series/wall-series.ts';
import { SECOND } from '../time/civil.ts';
import { startOf } from '../time/date-text.ts';
import type { Zone } from '../time/zone.ts';
import { type CalendarEvent, inEventZone, type ZonedDate } from './calendar-event.ts';

// Cached because each change to a schedule builds a timeline, and EXDATEs can run to thousands.
const exclusions = new WeakMap<CalendarEvent, { zone: Zone; exclusion: Exclusion }>();

/** The occurrences of a calendar's events. `zone` applies to events that have no zone. */
export function calendarSeries(
  events: CalendarEvent[],
  anchor: Anchor,
  zone: Zone,
  policy: DstPolicy,
): Series {
  return union(
    events.map((event) => {
      const eventZone = event.zone ?? zone;
      const series = occurrences(event, anchor, eventZone, policy);
      return event.removed.length > 0 ? without(series, [removedTimes(event, eventZone)]) : series;
    }),
  );
}

/** An event's occurrences, including the removed ones, because COUNT counts those too. */
export function occurrences(
  { rules, added }: CalendarEvent,
  anchor: Anchor,
  zone: Zone,
  policy: DstPolicy,
): Series {
  const members = rules.map((rule) => recurrenceSeries(rule, anchor, zone, policy));
  const instants = added.map((date) => startOf(inEventZone(date, zone), zone));
  return union(instants.length > 0 ? [...members, fromInstants(instants)] : members);
}

function removedTimes(event: CalendarEvent, zone: Zone): Exclusion {
  const cached = exclusions.get(event);
  if (cached?.zone === zone) return cached.exclusion;
  const ranges = event.removed.map((date) => removedRange(date, zone));
  const exclusion = dateExclusion(ranges, zone);
  exclusions.set(event, { zone, exclusion });
  return exclusion;
}

/**
 * The period that an EXDATE removes. An exact time removes its whole second, because the slots of a
 * rule with no DTSTART carry the milliseconds of the anchor.
 */
export function removedRange(date: ZonedDate, zone: Zone): DateRange {
  if (!date.hasTime) return [date, date];
  const from = { wall: startOf(inEventZone(date, zone), zone), hasTime: true, offset: 0 };
  return [from, { ...from, wall: from.wall + SECOND - 1 }];
}

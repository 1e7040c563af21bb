import { show } from '@duly/errors';
import { readDateOf, readRule } from '../rrule/parse-rrule.ts';
import { DAY, mod } from '../time/civil.ts';
import { type Zone, zoneNamed } from '../time/zone.ts';
import { refuse } from '../when/refusal.ts';
import type { CalendarEvent, ZonedDate } from './calendar-event.ts';
import { CalendarZones } from './calendar-zones.ts';
import {
  type Component,
  type Property,
  propertiesOf,
  readComponents,
  textOf,
} from './content-lines.ts';

const EVENTS = ['VEVENT', 'VTODO', 'VJOURNAL'];
const MAX_RULES = 100;

/**
 * Parses iCalendar text (RFC 5545): a whole export, one event, or only some lines of an event.
 * `timezone` is returned if all the events are in the same IANA zone.
 */
export function parseCalendar(text: string): { events: CalendarEvent[]; timezone?: string } {
  const root = readComponents(text);
  const containers = [root, ...root.children.filter(({ name }) => name === 'VCALENDAR')];
  const components = containers.flatMap(({ children }) => children);
  const zones = new CalendarZones(components.filter(({ name }) => name === 'VTIMEZONE'));
  const eventComponents = [
    ...containers.filter(hasTiming),
    ...components.filter(({ name }) => EVENTS.includes(name)),
  ];
  if (eventComponents.length === 0)
    refuse('The calendar has no event. Export one with its VEVENT.');
  const isBareLine = eventComponents.length === 1 && root.properties.length === 1;
  if (isBareLine && textOf(root, 'DTSTART')) {
    refuse('It needs one RRULE line, or an RDATE line. For one time, write "at 2027-01-31T09:00".');
  }

  const overrides = eventComponents.filter(isOverride);
  const cancelled = eventComponents.filter((event) => isCancelled(event) && !isOverride(event));
  const events = eventComponents.flatMap((event) => {
    const hasSameUid = (other: Component) => textOf(event, 'UID') === textOf(other, 'UID');
    if (isCancelled(event) || (isOverride(event) && cancelled.some(hasSameUid))) return [];
    return readEvent(event, isOverride(event) ? [] : overrides.filter(hasSameUid), zones);
  });
  if (events.length === 0) refuse('It can never be due, because its STATUS is CANCELLED.');
  if (events.flatMap(({ rules }) => rules).length > MAX_RULES) {
    refuse(`It has more than ${MAX_RULES} RRULE lines. Use several schedules.`);
  }
  // A moved occurrence is often written in UTC, so the recurring events decide the zone.
  const recurring = events.filter(({ rules }) => rules.length > 0);
  const deciding = recurring.length > 0 ? recurring : events;
  const zone = deciding[0]?.zone;
  const isShared =
    zone &&
    events.every((event) => event.zone) &&
    deciding.every((event) => event.zone?.name === zone.name);
  return { events, timezone: isShared && zones.isIana(zone) ? zone.name : undefined };
}

function hasTiming({ properties }: Component): boolean {
  return properties.some(({ name }) => /^(DTSTART|RRULE|RDATE|EXDATE|EXRULE)$/.test(name));
}

/** Whether the event moves or cancels one occurrence of a recurring event. */
function isOverride(event: Component): boolean {
  return textOf(event, 'RECURRENCE-ID') !== undefined;
}

function isCancelled(event: Component): boolean {
  return textOf(event, 'STATUS')?.toUpperCase() === 'CANCELLED';
}

/** Each of `overrides` removes one occurrence of the event. The caller reads its replacement. */
function readEvent(event: Component, overrides: Component[], zones: CalendarZones): CalendarEvent {
  const replaced = overrides.flatMap((override) => propertiesOf(override, 'RECURRENCE-ID'));
  if (replaced.some(({ parameters }) => parameters.has('RANGE'))) {
    refuse(
      'RECURRENCE-ID with RANGE is not supported. End the rule with UNTIL, and add a second event.',
    );
  }
  if (textOf(event, 'EXRULE') !== undefined) {
    refuse('EXRULE is not part of RFC 5545. Use EXDATE, or a cron rule in except.');
  }
  const datesOf = (lines: Property[]) => lines.flatMap((line) => readDates(line, zones));
  const [start, ...more] = datesOf(propertiesOf(event, 'DTSTART'));
  if (more.length > 0) refuse('An event has one DTSTART. For several rules, use a list.');
  if (start?.offset) refuse('DTSTART takes either a TZID or a final Z, and no offset.');
  const zone = start?.offset === 0 ? zoneNamed('UTC') : start?.zone;

  // Some programs repeat the series' RRULE in an occurrence that was moved.
  const rules = (isOverride(event) ? [] : propertiesOf(event, 'RRULE')).map(({ value }) => {
    const parts = value.toUpperCase().replace(/\s/g, '').split(';');
    return { ...readRule(parts.filter((part) => !part.startsWith('X-')).join(';')), start };
  });
  const added = datesOf(propertiesOf(event, 'RDATE')).map((date) =>
    date.hasTime
      ? date
      : { ...date, wall: date.wall + mod(start?.wall ?? 0, DAY), hasTime: true, zone },
  );
  if (start && rules.length === 0) added.unshift(start);
  if (rules.length + added.length === 0) {
    refuse('An event needs a DTSTART, RRULE or RDATE line. Keep all its lines in one text.');
  }
  return { zone, rules, added, removed: datesOf([...propertiesOf(event, 'EXDATE'), ...replaced]) };
}

function readDates({ name, parameters, value }: Property, zones: CalendarZones): ZonedDate[] {
  const items = value.split(',').filter((item) => name === 'DTSTART' || item.trim() !== '');
  const tzid = parameters.get('TZID');
  return items.map((item) => {
    // A value may be a period (`start/end`), of which only the start matters.
    const date = readDateOf(name, item.replace(/(?<=T\d{6}Z?)\/.*/i, ''));
    if (!tzid) return date;
    const zone: Zone = zones.named(tzid);
    if (date.offset === undefined) return { ...date, zone };
    if (name !== 'DTSTART' || /^(Etc\/)?(UTC|GMT)$/i.test(zone.name)) return date;
    return refuse(
      `DTSTART takes either a TZID or a final Z, and no offset, but is ${show(value)}.`,
    );
  });
}

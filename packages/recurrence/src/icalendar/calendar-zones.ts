import { DulyError, show } from '@duly/errors';
import { readDateOf, readRule } from '../rrule/parse-rrule.ts';
import { recurrenceSeries } from '../rrule/recurrence-series.ts';
import { fromInstants } from '../series/rate.ts';
import { union } from '../series/union.ts';
import { FOLLOW_CLOCK } from '../series/wall-series.ts';
import { EARLIEST, FIRST_YEAR, SECOND } from '../time/civil.ts';
import { fromWindowsName } from '../time/windows-zones.ts';
import { Zone, zoneNamed } from '../time/zone.ts';
import { checkTimezone } from '../time/zone-name.ts';
import { isAccepted, refuse, resultOrRefusal } from '../when/refusal.ts';
import { type Component, propertiesOf, textOf } from './content-lines.ts';

/** Resolves a TZID to a known zone, or to one of the calendar's own VTIMEZONE definitions. */
export class CalendarZones {
  readonly #definitions: Component[];
  readonly #defined = new Map<string, Zone>();

  constructor(definitions: Component[]) {
    this.#definitions = definitions;
  }

  /**
   * An IANA or Windows name takes precedence over the VTIMEZONE, which holds only the rules in
   * force at the time of the export. An abbreviation such as "EST" does not, because calendar
   * programs use it for zones that have summer time.
   */
  named(tzid: string): Zone {
    const definition = this.#definitions.find(
      (candidate) =>
        textOf(candidate, 'TZID')?.replace(/\\(?=[,;])|"/g, '') === tzid.replace(/\\(?=[,;])/g, ''),
    );
    const location = definition && textOf(definition, 'X-LIC-LOCATION');
    const name =
      tzid.toUpperCase() === 'UTC'
        ? 'UTC'
        : (fromWindowsName(tzid) ?? ianaNameIn(tzid) ?? ianaNameIn(location ?? ''));
    if (name) return zoneNamed(checkTimezone(name));
    if (definition) {
      const zone = this.#defined.get(tzid) ?? definedZone(tzid, definition);
      this.#defined.set(tzid, zone);
      return zone;
    }
    const checked = resultOrRefusal(() => checkTimezone(tzid));
    if (typeof checked === 'string') return zoneNamed(checked);
    throw new DulyError(
      checked.code,
      `The TZID ${show(tzid)} is not an IANA or Windows zone name, and no VTIMEZONE defines it. ` +
        `Give the whole export, or a name such as Europe/Berlin.${/ Did you mean.*/.exec(checked.message)?.[0] ?? ''}`,
    );
  }

  isIana(zone: Zone): boolean {
    return !this.#defined.has(zone.name);
  }
}

/** Finds the IANA name at the end of a TZID such as `/mozilla.org/20050126_1/America/New_York`. */
function ianaNameIn(tzid: string): string | undefined {
  const pathParts = tzid.split('/');
  return [3, 2]
    .filter((length) => length <= pathParts.length)
    .map((length) => pathParts.slice(-length).join('/'))
    .find((name) => isAccepted(() => checkTimezone(name)));
}

function definedZone(tzid: string, { children }: Component): Zone {
  const observances = children.map(readObservance).sort((a, b) => a.start - b.start);
  const first = observances[0] ?? refuse(`The VTIMEZONE ${show(tzid)} has no STANDARD part.`);
  return new Zone(tzid, (instant) => {
    let latest = { at: -Infinity, offset: first.before };
    for (const { onsets, before, after } of observances) {
      const at = (onsets.last(EARLIEST, instant + before) ?? -Infinity) - before;
      if (at > latest.at) latest = { at, offset: after };
    }
    return latest.offset;
  });
}

/** Reads a STANDARD or DAYLIGHT part. `onsets` are the wall times when its offset takes effect. */
function readObservance(part: Component) {
  const before = readOffset(part, 'TZOFFSETFROM');
  // Outlook starts its rules in 1601, which is before the first supported year.
  const dateOf = (text: string) =>
    readDateOf(
      'A date in a VTIMEZONE',
      text.replace(/^\d{4}/, (year) => String(Math.max(Number(year), FIRST_YEAR))),
    );
  const start = dateOf(textOf(part, 'DTSTART') ?? '');
  const dates = propertiesOf(part, 'RDATE').flatMap(({ value }) => value.split(',').map(dateOf));
  const rules = propertiesOf(part, 'RRULE').map(({ value }) => {
    const rule = readRule(value.toUpperCase());
    if (rule.unit !== 'year') refuse('The RRULE of a VTIMEZONE must have FREQ=YEARLY.');
    const until =
      rule.until?.offset === 0 ? { ...rule.until, wall: rule.until.wall + before } : rule.until;
    const anchor = { instant: start.wall, first: start.wall };
    return recurrenceSeries({ ...rule, start, until }, anchor, zoneNamed('UTC'), FOLLOW_CLOCK);
  });
  const onsets = union([fromInstants([start, ...dates].map(({ wall }) => wall)), ...rules]);
  return { start: start.wall, onsets, before, after: readOffset(part, 'TZOFFSETTO') };
}

function readOffset(part: Component, name: string): number {
  const text = textOf(part, name) ?? '';
  const [, sign, hours, minutes, seconds = 0] =
    /^([+-])([01]\d|2[0-3])([0-5]\d)([0-5]\d)?$/.exec(text) ??
    refuse(`${name} must be an offset such as +0100, but is ${show(text)}.`);
  const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * SECOND;
  return sign === '-' ? 0 - size : size;
}

import { range } from '../slots/times.ts';
import type { Timing } from '../timing.ts';
import { ELAPSED, fillFromAnchor, type Recurrence, type Unit } from './recurrence.ts';

/** For each unit, the BY part that picks among those units, and after how many it comes round. */
const CYCLES: Partial<Record<Unit, [part: keyof Recurrence, name: string, length: number]>> = {
  second: ['seconds', 'BYSECOND', 60],
  minute: ['minutes', 'BYMINUTE', 60],
  hour: ['hours', 'BYHOUR', 24],
  day: ['weekdays', 'BYDAY', 7],
  month: ['months', 'BYMONTH', 12],
};

/** Sentences about what a calendar phrase or an RRULE takes from its anchor, perhaps unawares. */
export function recurrenceWarnings(rule: Recurrence, anchorWall: number, timing: Timing): string[] {
  const countsFromCreation = !rule.start && timing.startAt === undefined;
  return [
    shortMonths(fillFromAnchor(rule, rule.start?.wall ?? anchorWall)),
    countsFromCreation ? openTime(rule) : undefined,
    countsFromCreation ? luckyInterval(rule) : undefined,
    keptInUtc(rule, timing.timezone ?? 'UTC'),
  ].filter((warning) => warning !== undefined);
}

function shortMonths({ unit, interval, months, positions, dates }: Recurrence) {
  const visitsMonths = unit === 'month' && interval % 12 !== 0 && !months;
  if (!visitsMonths || positions || !dates?.every((date) => date > 28)) return undefined;
  return `Months with no day ${dates[0]} are passed over. The last day of a month is -1.`;
}

function openTime({ unit, hours, minutes, seconds }: Recurrence) {
  const length = ELAPSED[unit] ?? Infinity;
  const isOpen =
    (hours && !minutes && length > 60) || ((hours || minutes) && !seconds && length > 1);
  if (!isOpen) return undefined;
  return (
    "The minute or second that it leaves out comes from the moment of the schedule's creation. " +
    'Give BYMINUTE and BYSECOND, or a DTSTART.'
  );
}

/** Every third month meets `BYMONTH=1,4,7,10` only if it counts from one of those. */
function luckyInterval(rule: Recurrence) {
  const cycle = CYCLES[rule.unit];
  if (!cycle || rule.interval === 1) return undefined;
  const [part, name, length] = cycle;
  const isShared = (factor: number) => length % factor === 0 && rule.interval % factor === 0;
  if (!rule[part] || !range(2, length).some(isShared)) return undefined;
  return (
    `Which values of ${name} its INTERVAL meets depends on when the schedule is created. ` +
    'Give a DTSTART or startAt.'
  );
}

function keptInUtc({ start, unit }: Recurrence, timezone: string) {
  if (start?.offset !== 0 || ELAPSED[unit] || timezone === 'UTC') return undefined;
  return `A DTSTART that ends in Z keeps the rule in UTC. Remove the Z to follow ${timezone}.`;
}

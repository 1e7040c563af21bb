import { didYouMean, show } from '@duly/errors';
import { refuse } from '../when/refusal.ts';

/** A content line of RFC 5545. Names are in upper case. */
export interface Property {
  name: string;
  parameters: Map<string, string>;
  value: string;
}

/** The lines between a BEGIN and its END. The whole text is a component with an empty name. */
export interface Component {
  name: string;
  properties: Property[];
  children: Component[];
}

export const LOOKS_LIKE_CALENDAR =
  /^(rrule|dtstart|exdate|rdate|exrule)\b|\bfreq ?=|\bbegin:v|\bdtstart[;:]/i;

/** The properties that decide when an event occurs. */
const TIMING_PROPERTIES = ['DTSTART', 'RRULE', 'RDATE', 'EXDATE', 'EXRULE', 'RECURRENCE-ID'];
const OTHER_PROPERTIES = (
  'BEGIN END ACKNOWLEDGED ACTION ATTACH ATTENDEE CALSCALE CATEGORIES CLASS COLOR COMMENT COMPLETED CONTACT ' +
  'CREATED DESCRIPTION DTEND DTSTAMP DUE DURATION GEO LAST-MODIFIED LOCATION METHOD NAME ' +
  'ORGANIZER PRIORITY PRODID RELATED-TO REPEAT RESOURCES SEQUENCE STATUS SUMMARY TRANSP TRIGGER ' +
  'TZID TZNAME TZOFFSETFROM TZOFFSETTO TZUNTIL TZURL UID URL VERSION'
).split(' ');

const NAME = `(?:${[...TIMING_PROPERTIES, ...OTHER_PROPERTIES].join('|')}|X-[\\w-]+)[;:]`;
const BEFORE_NAME = new RegExp(`\\s(?=${NAME}|FREQ=)`, 'i');
const STARTS_WITH_NAME = new RegExp(`^\\s*${NAME}`, 'i');
const IS_TIMING = new RegExp(`^(${TIMING_PROPERTIES.join('|')}|FREQ)\\b`, 'i');
const LINE = /^([a-z][\w-]*) *((?:;(?:[^":]|"[^"]*")*)?):(.*)$/i;

/** Reads iCalendar text, or only some of its lines, into a tree of components. */
export function readComponents(text: string): Component {
  const root: Component = { name: '', properties: [], children: [] };
  const open = [root];
  for (const property of logicalLines(text).flatMap(readProperty)) {
    const current = open.at(-1) as Component;
    const name = property.value.toUpperCase();
    if (property.name === 'BEGIN') {
      const child = { name, properties: [], children: [] };
      current.children.push(child);
      open.push(child);
    } else if (property.name !== 'END') {
      current.properties.push(property);
    } else if (current !== root && current.name === name) {
      open.pop();
    } else {
      refuse(`${show(`END:${name}`)} has no BEGIN line of its own. Give the whole export.`);
    }
  }
  // A truncated text is refused, because the missing part may have held an EXDATE.
  const unclosed = open.at(-1) as Component;
  if (unclosed === root) return root;
  return refuse(`The text is cut off: ${show(`BEGIN:${unclosed.name}`)} has no END line.`);
}

export function propertiesOf({ properties }: Component, name: string): Property[] {
  return properties.filter((property) => property.name === name);
}

export function textOf(component: Component, name: string): string | undefined {
  return propertiesOf(component, name)[0]?.value;
}

/** Returns one line for each property, undoing line folding and damage by shells and YAML. */
function logicalLines(text: string): string[] {
  const hasBreaks = /[\r\n]/.test(text);
  // A shell passes `\n` as two characters. They separate lines only if the text has no real line
  // breaks, because otherwise they are part of a description.
  const [first = '', ...rest] = text
    .split(hasBreaks ? /[\r\n]+/ : /(?:\\[rn])+/)
    .filter((line) => line.trim() !== '');
  // The first line has been trimmed, so the others show how far the whole text is indented.
  const indents = rest.map((line) => line.search(/\S/));
  const commonIndent = indents.reduce((a, b) => Math.min(a, b), Infinity);
  const isIndented = rest.some(
    (line, at) => indents[at] === commonIndent && STARTS_WITH_NAME.test(line),
  );
  const lines = [first];
  for (const line of rest.map((one) => one.slice(isIndented ? commonIndent : 0))) {
    const previous = lines.pop() as string;
    lines.push(...joinIfContinued(previous, line));
  }
  // Several properties may share a line, but a property name inside a description is only text.
  return lines.flatMap((line) =>
    rest.length === 0 || IS_TIMING.test(line) ? splitProperties(line) : line,
  );
}

/** Joins two lines if the second continues the first, and otherwise returns both. */
function joinIfContinued(previous: string, line: string): string[] {
  const followsTiming = IS_TIMING.test(previous);
  if (followsTiming && STARTS_WITH_NAME.test(line)) return [previous, line.trimStart()];
  if (/^\s/.test(line)) return [previous + line.slice(1)];
  const isWrapped = /^[\d;,]/.test(line) || (/[:;]\s*$/.test(previous) && /^\w+=/.test(line));
  return followsTiming && isWrapped ? [previous + line] : [previous, line];
}

function splitProperties(line: string): string[] {
  const pieces: string[] = [];
  for (const piece of line.split(BEFORE_NAME)) {
    const isRulePart = /^FREQ=/i.test(piece) && /[:;]\s*$/.test(pieces.at(-1) ?? '');
    if (isRulePart) pieces[pieces.length - 1] += piece;
    else pieces.push(piece);
  }
  return pieces;
}

function readProperty(written: string, index: number, lines: string[]): Property[] {
  const line = written.trim();
  const found = LINE.exec(
    /^[a-z]+ ?=/i.test(line) && /\bFREQ ?=/i.test(line) ? `RRULE:${line}` : line,
  );
  if (!found) {
    const timing = IS_TIMING.exec(line)?.[0].toUpperCase();
    if (timing?.endsWith('RULE')) refuse(`Write ${timing} as in ${timing}:FREQ=DAILY.`);
    if (timing) refuse(`Write ${timing} as in ${timing};TZID=Europe/Berlin:20270131T090000.`);
    // Some programs break a description into lines without folding them.
    if (index > 0 && !IS_TIMING.test(lines[index - 1] as string)) return [];
    return refuse(`${show(line)} is not a calendar line, which has the form NAME:VALUE.`);
  }
  const name = (found[1] as string).toUpperCase();
  checkSpelling(name, found[2] as string, found[3] as string);
  const pairs = (found[2] as string).matchAll(/; *([\w-]+) *=((?:[^";]|"[^"]*")*)/g);
  const parameters = new Map(
    [...pairs].map(([, key = '', value = '']) => [
      key.toUpperCase(),
      value.replaceAll('"', '').trim(),
    ]),
  );
  return [{ name, parameters, value: (found[3] as string).trim() }];
}

/** Unknown names are ignored, so a mistyped RRULE, EXDATE or TZID must be caught here. */
function checkSpelling(name: string, parameters: string, value: string): void {
  const isKnown =
    TIMING_PROPERTIES.includes(name) || OTHER_PROPERTIES.includes(name) || name.startsWith('X-');
  if (!isKnown && /^\s*(\d{8}|\d{4}-\d\d-)|FREQ=/i.test(value)) {
    refuse(`A calendar has no property ${show(name)}.${didYouMean(name, TIMING_PROPERTIES)}`);
  }
  if (!TIMING_PROPERTIES.includes(name)) return;
  const unknown = parameters
    .replace(/"[^"]*"/g, (quoted) => quoted.replaceAll(';', ''))
    .split(';')
    .map((parameter) => parameter.trim())
    .find((one) => !/^$|^(TZID|X-[\w-]+) *=|^(?!T?Z|TIMEZONE)[\w-]+ *=[^/]*$/i.test(one));
  if (unknown === undefined) return;
  refuse(`${name} has no parameter ${show(unknown)}. Give a zone as in TZID=Europe/Berlin.`);
}

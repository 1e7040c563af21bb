const ZONE_PREFIX = /^(?:CRON_)?TZ=\S+\s+/i;
const PROPERTY = /^(?:([a-z][a-z\d-]*)[;:]|FREQ=)/i;

/** Splits text into rules, one for each line. The lines of an iCalendar event stay together. */
export function rulesIn(text: string): string[] {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== '');
  const names = lines.map(nameOf);
  const rules: string[] = [];
  // The properties seen so far in the current event, if it has no BEGIN and END lines.
  let seen: string[] = [];
  let depth = 0;
  for (const [index, line] of lines.entries()) {
    const name = names[index];
    const isFolded = /^\s/.test(line) && name === undefined;
    const hasRule = /\bFREQ=/i.test(line);
    // A DTSTART that is followed by an RRULE starts the next rule.
    const startsNext =
      name === 'DTSTART' && seen.includes('RRULE') && (names[index + 1] === 'RRULE' || hasRule);
    const isRepeated = (name === 'DTSTART' || name === 'RRULE') && seen.includes(name);
    const continues = name !== undefined && name !== 'BEGIN' && !startsNext && !isRepeated;
    if (depth > 0 || (seen.length > 0 && (isFolded || continues))) {
      rules[rules.length - 1] += `\n${line}`;
    } else {
      rules.push(line.trim());
      seen = [];
    }
    if (name === 'BEGIN') depth++;
    else if (name === 'END') depth = Math.max(depth - 1, 0);
    else if (name && depth === 0) seen.push(name, ...(hasRule ? ['RRULE'] : []));
  }
  return rules;
}

function nameOf(line: string): string | undefined {
  const found = PROPERTY.exec(line.trim().replace(ZONE_PREFIX, ''));
  return found ? (found[1]?.toUpperCase() ?? 'RRULE') : undefined;
}

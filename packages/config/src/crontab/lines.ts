import { DulyError, show } from '@duly/errors';
import { foreignFormat } from './dialects.ts';

export type CrontabLine =
  | { kind: 'comment' }
  | { kind: 'id'; id: string }
  | { kind: 'variable'; name: string; value: string }
  | { kind: 'entry'; when: string; rest: string };

const VARIABLE = /^(?:"([^"=]+)"|'([^'=]+)'|([^\s=*@]+))\s*=(.*)$/s;
const DESCRIPTOR = /^(@every\s+\S+|@\S*)\s*(.*)$/is;
const FIVE_FIELDS = /^((?:\S+\s+){4}\S+)\s*(.*)$/s;
const DAY = '(sun|mon|tue|wed|thu|fri|sat)';
const SIXTH_FIELD = new RegExp(`^([*?\\d][\\d*?,/#-]*|${DAY}([-,]${DAY})*)(\\s|$)`, 'i');

/** Parses one line of a crontab. The time fields are split off, but not validated. */
export function readLine(written: string): CrontabLine {
  const line = written.trim();
  const id = /^#\s*duly-id\s*:(.*)$/is.exec(line)?.[1];
  if (id !== undefined) return { kind: 'id', id: id.trim() };
  if (line === '' || line.startsWith('#')) return { kind: 'comment' };

  const [, doubled, single, bare, value] = VARIABLE.exec(line) ?? [];
  const name = doubled ?? single ?? bare;
  if (name !== undefined && value !== undefined) {
    return { kind: 'variable', name, value: unquoted(name, value.trim()) };
  }
  if (/^export\s+\w+=/.test(line))
    refuse('A crontab sets variables with no `export`. Remove that word.');
  const foreign = foreignFormat(line);
  if (foreign) refuse(foreign);

  // A leading minus asks cronie not to log the entry.
  const entry = line.replace(/^-\s*/, '');
  const [, when, rest] = DESCRIPTOR.exec(entry) ?? FIVE_FIELDS.exec(entry) ?? [];
  if (when === undefined || /^[a-z]{2}/i.test(when)) {
    refuse(
      'This is neither NAME=value nor an entry, which has five time fields or an @descriptor, and ' +
        'then a command. An entry cannot continue over several lines.',
    );
  }
  if (!rest) refuse(`No command follows ${show(when)}. Is a field missing, or the file cut off?`);
  const extra = SIXTH_FIELD.exec(rest)?.[1];
  if (extra) {
    refuse(
      `The command begins with ${show(extra)}, which looks like a time field. A crontab has five. ` +
        'For seconds or years, use a YAML file.',
    );
  }
  return { kind: 'entry', when: when.split(/\s+/).map(hashedField).join(' '), rest };
}

/** Converts cron's random values to hashed values, so `0~30` becomes `H(0-30)`. */
function hashedField(field: string): string {
  return field === '~' ? 'H' : field.replace(/^(\d+)~(\d+)$/, 'H($1-$2)');
}

function unquoted(name: string, value: string): string {
  const [quote] = value;
  if (quote !== '"' && quote !== "'") return value;
  if (value.length > 1 && value.endsWith(quote)) return value.slice(1, -1);
  return refuse(
    `The value of ${name} begins with a quote and does not end with one. A comment needs a line of its own.`,
  );
}

/** Throws an error about one line of a crontab. The caller adds the line number. */
export function refuse(message: string): never {
  throw new DulyError('INVALID_FILE', message);
}

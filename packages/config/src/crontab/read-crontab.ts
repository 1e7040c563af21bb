import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { show } from '@duly/errors';
import { crontabDays, type Duration } from '@duly/schedule';
import type { JobsDocument, Mapping } from '../document.ts';
import type { Problems } from '../problems.ts';
import { literal } from '../variables.ts';
import { entryId } from './entry-id.ts';
import { type CrontabLine, readLine, splitAtPercent } from './lines.ts';
import { CrontabVariables } from './variables.ts';

/** What a crontab has no syntax for. Each option holds for all its entries. */
export interface CrontabOptions {
  /** The zone of entries that no `CRON_TZ` covers. Default: the host's. */
  timezone?: string;
  /** Whether entries have a user column. Default: told from the file's place and its entries. */
  system?: boolean;
  /** Default: 1. */
  attempts?: number;
  /** Default: `'allow'`. */
  overlap?: string;
  /** Default: `'skip'`. */
  missed?: string;
  /** Default: no limit. */
  timeout?: Duration;
  /** A file to which all output is appended, relative to the current folder. Default: none. */
  log?: string;
}

type NumberedLine = CrontabLine & { line: number };

/** Reads a crontab into the data of the jobs file that means the same. */
export function readCrontab(
  text: string,
  options: CrontabOptions,
  problems: Problems,
): JobsDocument & { hostTimezone: string | undefined } {
  const lines = text.split('\n').flatMap((written, index): NumberedLine[] => {
    const read = problems.attempt(index + 1, () => readLine(written));
    return read && read.kind !== 'comment' ? [{ ...read, line: index + 1 }] : [];
  });
  const system = options.system ?? hasUserColumn(lines, problems);
  const variables = new CrontabVariables();
  const entries = new Map<string, { line: number; entry: Mapping }>();
  const twins = new Map<string, number>();
  let named: { id: string; line: number } | undefined;

  function add(when: string, rest: string, line: number): void {
    const text = system ? withoutUser(rest, line, problems) : rest;
    if (/(^|\s)["']?\+["']?%/.test(text)) {
      problems.warn(line, 'A bare % ends the command, and the rest is its input. Write \\% for %.');
    }
    let id = named?.id ?? entryId(when, text);
    const first = entries.get(id)?.line;
    if (first !== undefined && named) {
      problems.error(named.line, `The id ${show(id)} is used on line ${first}. Choose another.`);
    } else if (first !== undefined) {
      const message = `This entry repeats line ${first}, so its id depends on their order.`;
      problems.warn(line, `${message} Name it with "# duly-id: NAME" on the line above.`);
      twins.set(id, (twins.get(id) ?? 1) + 1);
      id = `${id}-${twins.get(id)}`;
    }
    const entry = {
      when,
      days: crontabDays(when),
      ...splitAtPercent(text),
      ...variables.options(),
    };
    entries.set(id, { line, entry: withoutUnset(entry) });
  }

  for (const read of lines) {
    if (read.kind === 'variable') {
      const warning = problems.attempt(read.line, () => variables.set(read.name, read.value));
      if (warning) problems.warn(read.line, warning);
    } else if (read.kind === 'entry') {
      add(read.when, read.rest, read.line);
      named = undefined;
    } else if (read.kind === 'id') {
      if (named) problems.warn(named.line, 'No entry follows this id.');
      named = read;
    }
  }
  if (named) problems.warn(named.line, 'No entry follows this id.');
  if (entries.size === 0) problems.throwIfFailed();

  const { attempts = 1, overlap = 'allow', missed = 'skip', timeout } = options;
  const unzoned = [...entries.values()].some(({ entry }) => entry.timezone === undefined);
  const host = unzoned && options.timezone === undefined ? hostTimezone(problems) : undefined;
  const env = { SHELL: '/bin/sh' };
  return {
    hostTimezone: host,
    data: {
      ...withoutUnset({
        timezone: options.timezone ?? host,
        log: options.log && literal(resolve(options.log)),
      }),
      defaults: withoutUnset({ cwd: '~', env, retry: { attempts }, overlap, missed, timeout }),
      jobs: Object.fromEntries([...entries].map(([id, { entry }]) => [id, entry])),
    },
    lineOf: ([top, id]) => (top === 'jobs' ? entries.get(String(id))?.line : undefined),
  };
}

function hostTimezone(problems: Problems): string {
  const zone: string | undefined = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (zone && zone !== 'Etc/Unknown') return zone;
  return problems.fail(undefined, "The host's time zone has no IANA name. Give one with --tz.");
}

/** A copy of /etc/crontab is known by its users. Names that are also programs prove nothing. */
function hasUserColumn(lines: NumberedLine[], problems: Problems): boolean {
  const sign = lines.find(
    (read) => read.kind === 'entry' && /^(root|www-data|nobody)\s+\S/.test(read.rest),
  );
  if (!sign) return false;
  problems.warn(
    sign.line,
    'This entry names a user, so the file is read as a system crontab, with a user in every ' +
      'entry. Say which it is with --system or --no-system.',
  );
  return true;
}

function withoutUser(rest: string, line: number, problems: Problems): string {
  const [, user, command] = /^([\w.][\w.@$-]*)\s+(.+)$/s.exec(rest) ?? [];
  if (user === undefined || command === undefined) {
    problems.error(line, 'A system crontab has a user and then a command after the time fields.');
    return rest;
  }
  if (user !== currentUser()) {
    problems.warn(line, `The command runs as the worker's own user, and not as ${user}.`);
  }
  return command;
}

function currentUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

function withoutUnset(mapping: Mapping): Mapping {
  return Object.fromEntries(Object.entries(mapping).filter(([, value]) => value !== undefined));
}

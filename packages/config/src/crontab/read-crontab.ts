import { resolve } from 'node:path';
import { show } from '@duly/errors';
import { crontabDays, type Duration } from '@duly/recurrence';
import { defined } from '@duly/runtime';
import type { EntryVariables, JobsDocument, Mapping } from '../document.ts';
import type { Problems } from '../problems.ts';
import { literal } from '../variables.ts';
import { flagMessage } from './dialects.ts';
import { entryId } from './entry-id.ts';
import { type CrontabLine, readLine } from './lines.ts';
import { percentWarning, splitAtPercent } from './percent.ts';
import { currentUser, probableUser } from './user-column.ts';
import { CrontabVariables } from './variables.ts';

/** Settings for which a crontab has no syntax. Each applies to all the entries in the file. */
export interface CrontabOptions {
  /** The zone of entries that no `CRON_TZ` covers. Default: the host's. */
  timezone?: string;
  /** Whether entries have a user column. Default: inferred from the file's path and its entries. */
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

/** Converts a crontab into the data of an equivalent jobs file. */
export function readCrontab(
  text: string,
  options: CrontabOptions,
  problems: Problems,
  workerEnv: NodeJS.ProcessEnv = process.env,
): JobsDocument & { hostTimezone: string | undefined } {
  const lines = text.split('\n').flatMap((written, index): NumberedLine[] => {
    const read = problems.attempt(index + 1, () => readLine(written));
    return read && read.kind !== 'comment' ? [{ ...read, line: index + 1 }] : [];
  });
  const system = options.system ?? hasUserColumn(lines, problems);
  const variables = new CrontabVariables();
  const entries = new Map<string, { line: number; entry: Mapping; variables: EntryVariables }>();
  const duplicateCounts = new Map<string, number>();
  let pendingId: { id: string; line: number } | undefined;

  function add(when: string, rest: string, line: number): void {
    const text = system ? withoutUser(rest, line, problems) : rest;
    for (const warning of [percentWarning(text), flagMessage(text)]) {
      if (warning) problems.warn(line, warning);
    }
    if (!system && options.system === undefined) {
      warnOfUser(text, { PATH: variables.get('PATH') ?? workerEnv.PATH }, line, problems);
    }
    let id = pendingId?.id ?? entryId(when, text);
    const first = entries.get(id)?.line;
    if (first !== undefined && pendingId) {
      const message = `The id ${show(id)} is used on line ${first}. Choose another.`;
      problems.error(pendingId.line, message);
    } else if (first !== undefined) {
      const message = `This entry repeats line ${first}, so its id depends on their order.`;
      problems.warn(line, `${message} Name it with "# duly-id: NAME" on the line above.`);
      duplicateCounts.set(id, (duplicateCounts.get(id) ?? 1) + 1);
      id = `${id}-${duplicateCounts.get(id)}`;
    }
    const days = crontabDays(when);
    const entry = { when, days, ...splitAtPercent(text), ...variables.options() };
    entries.set(id, { line, entry: defined(entry), variables: variables.snapshot() });
  }

  for (const read of lines) {
    if (read.kind === 'variable') {
      const warning = problems.attempt(read.line, () => variables.set(read.name, read.value));
      if (warning) problems.warn(read.line, warning);
    } else if (read.kind === 'entry') {
      add(read.when, read.rest, read.line);
      pendingId = undefined;
    } else if (read.kind === 'id') {
      if (pendingId) problems.warn(pendingId.line, 'No entry follows this id.');
      pendingId = read;
    }
  }
  if (pendingId) problems.warn(pendingId.line, 'No entry follows this id.');
  if (entries.size === 0) problems.throwIfFailed();

  const { attempts = 1, overlap = 'allow', missed = 'skip', timeout } = options;
  const needsDefaultZone = [...entries.values()].some(({ entry }) => entry.timezone === undefined);
  const host =
    needsDefaultZone && options.timezone === undefined ? hostTimezone(problems) : undefined;
  const env = { SHELL: '/bin/sh' };
  return {
    hostTimezone: host,
    data: {
      ...defined({
        timezone: options.timezone ?? host,
        log: options.log && literal(resolve(options.log)),
      }),
      defaults: defined({ cwd: '~', env, retry: { attempts }, overlap, missed, timeout }),
      jobs: Object.fromEntries([...entries].map(([id, { entry }]) => [id, entry])),
    },
    lineOf: ([top, id]) => (top === 'jobs' ? entries.get(String(id))?.line : undefined),
    variablesOf: (id) => entries.get(id)?.variables,
  };
}

function hostTimezone(problems: Problems): string {
  const zone: string | undefined = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (zone && zone !== 'Etc/Unknown') return zone;
  return problems.fail(undefined, "The host's time zone has no IANA name. Give one with --tz.");
}

/** Detects a copy of /etc/crontab by its user column, using only names that are never programs. */
function hasUserColumn(lines: NumberedLine[], problems: Problems): boolean {
  const entryWithUser = lines.find(
    (read) => read.kind === 'entry' && /^(root|www-data|nobody)\s+\S/.test(read.rest),
  );
  if (!entryWithUser) return false;
  problems.warn(
    entryWithUser.line,
    'This entry names a user, so the file is read as a system crontab, with a user in every ' +
      'entry. Say which it is with --system or --no-system.',
  );
  return true;
}

/** This is only a warning, because a wrong guess would drop the program from a correct command. */
function warnOfUser(command: string, env: NodeJS.ProcessEnv, line: number, problems: Problems) {
  const user = probableUser(command, env);
  if (user === undefined) return;
  problems.warn(
    line,
    `${show(user)} is run as the program, but looks like a user. If the file has a user column, ` +
      'as /etc/crontab does, give --system. If not, give --no-system.',
  );
}

function withoutUser(rest: string, line: number, problems: Problems): string {
  const [, user, command] = /^([\w.][\w.@$-]*)\s+(.+)$/s.exec(rest) ?? [];
  if (user === undefined || command === undefined) {
    const missing = 'A system crontab has a user and then a command after the time fields.';
    // A flag also causes a warning, but warnings are not shown for a file that has an error.
    problems.error(line, flagMessage(rest) ?? missing);
    return rest;
  }
  if (user !== currentUser()) {
    problems.warn(line, `The command runs as the worker's own user, and not as ${user}.`);
  }
  return command;
}

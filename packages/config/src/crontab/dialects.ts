import { show } from '@duly/errors';

/** An anacrontab line: a period (days or an @name), a delay in minutes, a name, a command. */
const ANACRON_ENTRY =
  /^(\d+|@(?:daily|weekly|monthly|yearly|annually))\s+\d+\s+(?!(?:[lL][wW]?|[lL]-\d+[wW]?|[hH])\s)[a-zA-Z][\w.-]*\s+(?![*?-]|\d+\s)\S/;
const ANACRON_PERIODS: Record<string, string> = {
  1: '@daily',
  7: '@weekly',
  30: '@monthly',
  31: '@monthly',
  365: '@yearly',
};

/** The meaning of each flag that other crons allow between the time fields and the command. */
const FLAGS: Record<string, string> = {
  n: 'It asks for mail only after a failure, and Duly sends no mail.',
  q: 'It turns logging off, and Duly records every run.',
  s: 'It prevents overlapping runs, as --overlap skip does.',
};

/** Returns an error message if the line is in the format of anacron, systemd or fcron. */
export function foreignFormat(line: string): string | undefined {
  const period = ANACRON_ENTRY.exec(line)?.[1];
  if (period) {
    const when = ANACRON_PERIODS[period] ?? (period.startsWith('@') ? period : `@every ${period}d`);
    return (
      'This looks like a line of an anacrontab (period, delay, name, command), which Duly does ' +
      `not read. Write "${when} COMMAND", and give --missed latest to catch up as anacron does.`
    );
  }
  if (/^\[(Unit|Timer|Service|Install)\]$/.test(line)) {
    return 'This is a systemd unit, which Duly does not read. Put its command and times in a YAML jobs file.';
  }
  if (/^([&!][a-z]|&\d*\s|%[a-z]+[\s,]|@(\w+[,(]\S*)?\s+\d)/.test(line)) {
    return "This is fcron's syntax, which Duly does not read. Write five time fields or an @descriptor, and then the command.";
  }
  return undefined;
}

/** Returns a message if the command begins with a flag for cron itself, as on BSD and in cronie. */
export function flagMessage(command: string): string | undefined {
  const [flag] = /^--?[a-z]+(?=\s|$)/i.exec(command) ?? [];
  if (!flag) return undefined;
  const meanings = [...new Set(flag.slice(1))].map((letter) => FLAGS[letter]);
  if (meanings.includes(undefined)) {
    return `The command begins with the flag ${show(flag)}, so it will fail. Is its program missing?`;
  }
  return `${show(flag)} is a flag of other crons, which Duly takes for a part of the command, so the entry will fail. Remove it. ${meanings.join(' ')}`;
}

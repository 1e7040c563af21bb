import { basename } from 'node:path';
import { hasOpenQuote } from '../command/shell-words.ts';

/** Programs that are commonly given their standard input with an unescaped `%`. */
const READS_INPUT =
  /^(mailx?|s-nail|mutt|sendmail|s?smtp|msmtp|cat|tee|wall|write|logger|psql|mysql|mariadb|sqlite3|sqlplus|redis-cli|mongosh?|(ba|da|k|z)?sh|ssh|s?ftp|nc|at|batch|bc|ed|lpr?|read|xargs|sort|wc|tr|sed|awk|grep|head|tail)$/;

/**
 * Splits a command at its first unescaped `%`, as cron does. The text after it is the command's
 * standard input, in which each further `%` is a newline.
 */
export function splitAtPercent(text: string): { command: string; stdin?: string } {
  const parts = [''];
  for (const [token] of text.matchAll(/\\.?|%|[^\\%]+/gs)) {
    if (token === '%') parts.push('');
    else parts[parts.length - 1] += token === '\\%' ? '%' : token;
  }
  const [command = '', ...lines] = parts;
  const stdin = lines.join('\n');
  if (stdin === '') return { command };
  return { command, stdin: stdin.endsWith('\n') ? stdin : `${stdin}\n` };
}

/** Warns if an unescaped `%` cuts the command short, unless it looks like intentional input. */
export function percentWarning(text: string): string | undefined {
  const { command, stdin = '' } = splitAtPercent(text);
  const isCut = text.replace(/\\./gs, '').includes('%');
  if (!isCut || endsInComment(command) || isMeantAsInput(command, stdin)) return undefined;
  return 'A bare % ends the command, and the rest is its input. Write \\% for %.';
}

function endsInComment(command: string): boolean {
  const start = command.search(/\s#/);
  return start >= 0 && !hasOpenQuote(command.slice(0, start));
}

function isMeantAsInput(command: string, input: string): boolean {
  const count = (character: string) => command.split(character).length;
  const isUnclosed = hasOpenQuote(command) || count('(') > count(')') || count('{') > count('}');
  // As in `date +%F`, `/var/log/%Y.log`, `-ppass%word`, `100% full` and `a%20b`.
  const cutsArgument =
    /([+=/:._]|\S-|\s-p\S+)$/.test(command) ||
    (/\d$/.test(command) && /^(\s|$)/.test(input)) ||
    (/\S$/.test(command) && /^([2-7][\dA-F]|[a-zA-Z][./_-])/.test(input));
  if (isUnclosed || cutsArgument) return false;
  const programs = command.split(/&&|[;|]/).map((part) => part.trim().split(/\s+/, 1)[0] ?? '');
  return programs.some((program) => READS_INPUT.test(basename(program)));
}

import { createHash } from 'node:crypto';
import { basename } from 'node:path';

/** Commands that only prepare for the program that does the work. */
const SETUP_COMMAND = /^(cd|test|\[|\.|source|command|sleep|export|set|umask)$/;
const LAUNCHER = /^(sh|bash|env|nice|nohup|exec|node|php|python[\d.]*|perl|ruby)$/;

/**
 * Derives an entry's id from its program's name and a hash of its times and command. Nothing
 * outside the line is used, so the id survives any edit to the rest of the file. Stored histories
 * are keyed by these ids, so the results of this function must never change.
 */
export function entryId(when: string, command: string): string {
  const text = `${when.toLowerCase()}\n${command.replace(/\s+/g, ' ').normalize()}`;
  return `${programName(command)}-${createHash('sha256').update(text).digest('hex').slice(0, 8)}`;
}

/** The id is stored in Redis, so it names the program or script. An argument could be a secret. */
function programName(command: string): string {
  const unquoted = command.slice(0, 1000).replace(/"[^"]*"|'[^']*'/g, (quoted) => {
    return /^.[\w$/.{}-]+.$/.test(quoted) ? quoted.slice(1, -1) : '?';
  });
  for (const part of unquoted.split(/&&|\|\||;/)) {
    const words = part.split(/[\s(]+/).filter((word) => word !== '' && !word.includes('='));
    const [program = '', script = ''] = words.map((word) => basename(word));
    if (SETUP_COMMAND.test(program)) continue;
    const name = LAUNCHER.test(program) && /\.\w{2,3}$/.test(script) ? script : program;
    if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u.test(name)) break;
    return [...name.normalize().replace(/\.\w+$/, '')].slice(0, 40).join('');
  }
  return 'job';
}

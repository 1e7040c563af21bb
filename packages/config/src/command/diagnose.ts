import { accessSync, closeSync, constants, openSync, readSync, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';

/** A command as it would be started. */
export interface Launch {
  /** A shell line, or a program and its arguments. */
  command: string | readonly string[];
  shell: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
}

const PLAIN_WORD = /^[\p{L}\p{M}\p{N}_./+-]+$/u;

/**
 * Why a command cannot start, if that shows on the disk. The system says "no such file" both of a
 * script that is missing and of one whose interpreter is.
 */
export function diagnose({ command, shell, cwd, env }: Launch): string | undefined {
  if (!statOf(cwd)?.isDirectory())
    return `The folder ${cwd} does not exist. Create it, or change cwd.`;
  if (typeof command !== 'string') return programFault(command[0] ?? '', cwd, env);
  return programFault(shell, cwd, env) ?? lineFault(command, cwd, env);
}

/** Looks at the line's first program, past any `cd`. Later ones may be made by the earlier. */
function lineFault(line: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  let folder = cwd;
  for (const part of line.slice(0, 2000).split(/&&|[;|\n]/)) {
    const words = part.trim().split(/\s+/);
    const [program = '', target = ''] = words.filter(
      (word) => !/^(\w+=[\w./:-]*|exec)$/.test(word),
    );
    if (program === 'cd' && PLAIN_WORD.test(target)) {
      folder = resolve(folder, target);
      continue;
    }
    if (!PLAIN_WORD.test(program)) return undefined;
    // A bare word that is not on PATH may be one of the shell's own, and the shell says if not.
    const isFile = program.includes('/') || onPath(program, folder, env);
    return isFile ? programFault(program, folder, env) : undefined;
  }
  return undefined;
}

function programFault(program: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  const path = program.includes('/') ? resolve(cwd, program) : onPath(program, cwd, env);
  if (path === undefined) {
    const here = statOf(resolve(cwd, program))?.isFile();
    return `There is no program ${program} on PATH. ${here ? `For the file in ${cwd}, write ./${program}.` : 'Install it, or give its path.'}`;
  }
  const stat = statOf(path);
  if (!stat) return `There is no file ${path}.`;
  if (!stat.isFile()) return `${path} is not a file, so it cannot be run.`;
  if (!mayRun(path)) return `${path} lacks the permission to run. Give it with: chmod +x ${path}`;
  return interpreterFault(path, cwd, env);
}

function interpreterFault(path: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  const line = firstLine(path);
  if (line.startsWith('\uFEFF#!')) {
    return `${path} has a byte-order mark before its #! line. Save it as UTF-8 with no mark.`;
  }
  if (!line.startsWith('#!')) return undefined;
  if (line.endsWith('\r')) {
    return `The #! line of ${path} ends in a carriage return (CR), as on Windows. Save the file with LF line endings.`;
  }
  const [interpreter = '', named = ''] = line.slice(2).trim().split(/\s+/);
  const missing = (name: string) =>
    `The #! line of ${path} names the interpreter ${name}, which is not installed. Install it, or change that line.`;
  if (!statOf(resolve(cwd, interpreter))) return missing(interpreter);
  const searched = basename(interpreter) === 'env' && /^\w[\w.-]*$/.test(named);
  return searched && !onPath(named, cwd, env) ? missing(named) : undefined;
}

function onPath(name: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  const files = (env.PATH ?? '/usr/bin:/bin')
    .split(delimiter)
    .map((folder) => resolve(cwd, folder, name))
    .filter((path) => statOf(path)?.isFile());
  return files.find(mayRun) ?? files[0];
}

function firstLine(path: string): string {
  const head = Buffer.alloc(256);
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    return head.toString('utf8', 0, readSync(file, head)).split('\n', 1)[0] ?? '';
  } catch {
    // A binary may be run by those who may not read it.
    return '';
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function mayRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function statOf(path: string) {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

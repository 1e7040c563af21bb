import { accessSync, closeSync, constants, openSync, readSync, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';

/** Everything that is needed to start a command. */
export interface LaunchOptions {
  /** A shell line, or a program and its arguments. */
  command: string | readonly string[];
  shell: string;
  cwd: string;
  env: NodeJS.ProcessEnv;
}

const PLAIN_WORD = /^[\p{L}\p{M}\p{N}_./+-]+$/u;

/**
 * Explains why a command cannot start, if the file system shows the cause. The operating system
 * reports "no such file" both for a missing script and for a script whose interpreter is missing.
 */
export function diagnose({ command, shell, cwd, env }: LaunchOptions): string | undefined {
  if (!statOf(cwd)?.isDirectory())
    return `The folder ${cwd} does not exist. Create it, or change cwd.`;
  if (typeof command !== 'string') return diagnoseProgram(command[0] ?? '', cwd, env);
  return diagnoseProgram(shell, cwd, env) ?? diagnoseShellLine(command, cwd, env);
}

/** Checks only the first program after any `cd`, because that program may create the later ones. */
function diagnoseShellLine(line: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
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
    // A word that is not on PATH may be a built-in, so the shell is left to report it.
    const isFile = program.includes('/') || findOnPath(program, folder, env);
    return isFile ? diagnoseProgram(program, folder, env) : undefined;
  }
  return undefined;
}

function diagnoseProgram(program: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  const path = program.includes('/') ? resolve(cwd, program) : findOnPath(program, cwd, env);
  if (path === undefined) {
    const here = statOf(resolve(cwd, program))?.isFile();
    return `There is no program ${program} on PATH. ${here ? `For the file in ${cwd}, write ./${program}.` : 'Install it, or give its path.'}`;
  }
  const stat = statOf(path);
  if (!stat) return `There is no file ${path}.`;
  if (!stat.isFile()) return `${path} is not a file, so it cannot be run.`;
  if (!isExecutable(path))
    return `${path} lacks the permission to run. Give it with: chmod +x ${path}`;
  return diagnoseInterpreter(path, cwd, env);
}

function diagnoseInterpreter(
  path: string,
  cwd: string,
  env: NodeJS.ProcessEnv,
): string | undefined {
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
  return searched && !findOnPath(named, cwd, env) ? missing(named) : undefined;
}

export function findOnPath(name: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  const files = (env.PATH ?? '/usr/bin:/bin')
    .split(delimiter)
    .map((folder) => resolve(cwd, folder, name))
    .filter((path) => statOf(path)?.isFile());
  return files.find(isExecutable) ?? files[0];
}

function firstLine(path: string): string {
  const head = Buffer.alloc(256);
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    return head.toString('utf8', 0, readSync(file, head)).split('\n', 1)[0] ?? '';
  } catch {
    // A user may be allowed to execute a binary but not to read it.
    return '';
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function statOf(path: string) {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

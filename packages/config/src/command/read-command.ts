import { DulyError, show } from '@duly/errors';
import { parseDuration } from '@duly/schedule';
import { checkPlainText, type Options } from '../options.ts';
import type { Work } from '../work.ts';
import { diagnose } from './diagnose.ts';
import { type CommandSpec, runCommand } from './run-command.ts';

const DEFAULT_KILL_AFTER = 5000;

/** The work of an entry with `command`. It is of no use if a problem was noted. */
export function readCommand(entry: Options): Work {
  const { folder, variables, problems } = entry.reading;
  const spec: CommandSpec = {
    command: entry.read('command', (value) => commandOf(entry, value)) ?? '',
    shell: entry.read('shell', (value) => checkPlainText(value, 'shell')) || '/bin/sh',
    cwd: entry.path('cwd') ?? folder,
    env: { ...variables.environment, ...environmentOf(entry) },
    stdin: entry.read('stdin', (value) => checkPlainText(value, 'stdin')),
    killAfter:
      entry.read('killAfter', (value) => parseDuration(value, 'killAfter')) ?? DEFAULT_KILL_AFTER,
  };
  // Only a warning: the file may be checked on one machine and run on another.
  const fault = problems.failed ? undefined : diagnose(spec);
  if (fault) entry.warn('command', variables.hide(fault));
  if (typeof spec.command === 'string' && /[\u00a0\u202f\u200b]/.test(spec.command)) {
    const message =
      'The command holds a no-break or zero-width space, which is no blank to a shell.';
    entry.warn('command', `${message} If it was pasted, type its spaces again.`);
  }
  return {
    written: entry.values.command as Work['written'],
    given: spec.env,
    run: (input, ctx, outlets) => runCommand(spec, input, ctx, outlets),
  };
}

/** Nothing is filled into a shell line. The shell reads variables itself, and keeps them data. */
function commandOf(entry: Options, value: unknown): CommandSpec['command'] {
  const command = Array.isArray(value)
    ? value.map((word) => entry.fill('command', word, 'Each word of command'))
    : checkPlainText(value ?? '', 'command');
  if ((typeof command === 'string' ? command : command[0])?.trim()) return command;
  throw new DulyError(
    'INVALID_OPTION',
    'command is empty. Give a shell line, or a list of a program and its arguments.',
  );
}

function environmentOf(entry: Options): Record<string, string | undefined> {
  const env = entry.under('env');
  if (!env) return {};
  const variables = Object.keys(env.values).map((name) => {
    if (!/^[^=\0]+$/.test(name)) env.error(name, `${show(name)} cannot be a variable's name.`);
    return [name, env.read(name, (value) => env.fill(name, value, `env.${name}`))];
  });
  return Object.fromEntries(variables);
}

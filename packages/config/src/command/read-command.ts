import { DulyError, show } from '@duly/errors';
import { parseDuration } from '@duly/recurrence';
import type { EntryVariables, Mapping } from '../document.ts';
import { checkPlainText, type Options } from '../options.ts';
import type { Work } from '../work.ts';
import { diagnose } from './diagnose.ts';
import { type CommandSpec, runCommand } from './run-command.ts';
import { withoutQuoted } from './shell-words.ts';

const DEFAULT_KILL_AFTER = 5000;

/** Reads an entry that has `command`. The result must not be run if an error was recorded. */
export function readCommand(entry: Options, crontabVariables?: EntryVariables): Work {
  const { folder, variables, problems } = entry.reading;
  const spec: CommandSpec = {
    command: entry.read('command', (value) => commandOf(entry, value)) ?? '',
    shell: entry.read('shell', (value) => checkPlainText(value, 'shell')) || '/bin/sh',
    cwd: entry.path('cwd') ?? folder,
    env: environmentOf(entry),
    stdin: entry.read('stdin', (value) => checkPlainText(value, 'stdin')),
    killAfter:
      entry.read('killAfter', (value) => parseDuration(value, 'killAfter')) ?? DEFAULT_KILL_AFTER,
  };
  // A crontab's variables are added at each run, so that its entries do not each keep a copy.
  const env = () => ({ ...spec.env, ...Object.fromEntries(crontabVariables?.entries() ?? []) });
  const PATH = crontabVariables?.get('PATH') ?? spec.env.PATH;
  // This is only a warning, because the file may be checked on one machine and run on another.
  const diagnosis = problems.failed ? undefined : diagnose({ ...spec, env: { PATH } });
  if (diagnosis) entry.warn('command', variables.hide(diagnosis));
  if (typeof spec.command === 'string' && /[\u00a0\u202f\u200b]/.test(spec.command)) {
    const message =
      'The command holds a no-break or zero-width space, at which a shell does not split words.';
    entry.warn('command', `${message} If it was pasted, type its spaces again.`);
  }
  if (
    typeof spec.command === 'string' &&
    /\s[\u2013\u2014]-?[a-z]/i.test(withoutQuoted(spec.command))
  ) {
    const message = 'The command holds a typographic dash where a flag would have - or --.';
    entry.warn('command', `${message} If it was pasted, type the flag again.`);
  }
  return {
    written: entry.values.command as Work['written'],
    given: env,
    run: (input, ctx, sinks) => runCommand({ ...spec, env: env() }, input, ctx, sinks),
  };
}

/** Variables are not substituted into a shell line. The shell expands them, so they stay data. */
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

/** Entries that inherit the same `env` share its result. Copies would take entries × variables. */
const environments = new WeakMap<Mapping, NodeJS.ProcessEnv>();

function environmentOf(entry: Options): NodeJS.ProcessEnv {
  const { environment } = entry.reading.variables;
  const env = entry.under('env');
  if (!env) return environment;
  const known = environments.get(env.values);
  if (known) return known;
  const variables = Object.keys(env.values).map((name) => {
    if (!/^[^=\0]+$/.test(name)) env.error(name, `${show(name)} cannot be a variable's name.`);
    return [name, env.read(name, (value) => env.fill(name, value, `env.${name}`))];
  });
  // With hundreds of variables, this is much faster than spreading objects.
  const whole = Object.fromEntries([...Object.entries(environment), ...variables]);
  environments.set(env.values, whole);
  return whole;
}

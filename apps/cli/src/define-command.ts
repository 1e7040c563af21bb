import { withRedisFlags } from '@duly/worker';
import { Command } from 'commander';

/** Creates a command with its help. `usage` is its name and arguments, such as `'get <id>'`. */
export function baseCommand(usage: string, summary: string, ...examples: string[]): Command {
  const [name, ...names] = usage.split(' ');
  const command = new Command(name)
    .summary(summary)
    .description(`${summary.charAt(0).toUpperCase()}${summary.slice(1)}.`);
  for (const argument of names) command.argument(argument);
  const lines = examples.map((example) => `  ${example}`).join('\n');
  return command.addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
}

/** Creates a command that takes `--json` and needs no Redis. */
export function offlineCommand(...help: Parameters<typeof baseCommand>): Command {
  return baseCommand(...help).option('--json', 'print JSON');
}

/** Creates a command that takes `--json` and the flags for connecting to Redis. */
export function redisCommand(...help: Parameters<typeof baseCommand>): Command {
  const command = baseCommand(...help).optionsGroup('Shared options:');
  withRedisFlags(command).option('--json', 'print JSON').helpOption('-h, --help', 'show this help');
  return command.optionsGroup('Options:');
}

export function commandGroup(group: Command, commands: Command[]): Command {
  for (const command of commands) group.addCommand(command);
  return group;
}

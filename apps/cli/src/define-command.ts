import { withPlaceFlags } from '@duly/worker';
import { Command } from 'commander';

/** A command with help. `usage` is its name and its arguments, such as `'get <id>'`. */
export function plainCommand(usage: string, summary: string, ...examples: string[]): Command {
  const [name, ...names] = usage.split(' ');
  const command = new Command(name)
    .summary(summary)
    .description(`${summary.charAt(0).toUpperCase()}${summary.slice(1)}.`);
  for (const argument of names) command.argument(argument);
  const lines = examples.map((example) => `  ${example}`).join('\n');
  return command.addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
}

/** A command that needs no Redis. */
export function localCommand(...help: Parameters<typeof plainCommand>): Command {
  return plainCommand(...help).option('--json', 'print JSON');
}

/** A command that calls the producer. */
export function redisCommand(...help: Parameters<typeof plainCommand>): Command {
  const command = plainCommand(...help).optionsGroup('Shared options:');
  withPlaceFlags(command).option('--json', 'print JSON').helpOption('-h, --help', 'show this help');
  return command.optionsGroup('Options:');
}

/** A command that only holds others. */
export function commandGroup(group: Command, commands: Command[]): Command {
  for (const command of commands) group.addCommand(command);
  return group;
}

import { once } from 'node:events';
import { workerCommand } from '@duly/worker';
import { Command } from 'commander';
import type { Cli } from './cli.ts';
import { checkCommand } from './commands/check.ts';
import { devCommand, joinDevRedis } from './commands/dev.ts';
import { doctorCommand } from './commands/doctor.ts';
import { enqueueCommand } from './commands/enqueue.ts';
import { groupsCommand } from './commands/groups.ts';
import { importCommand } from './commands/import/import.ts';
import { nextCommand } from './commands/next.ts';
import { publishCommand } from './commands/publish.ts';
import { queuesCommand } from './commands/queues.ts';
import { runsCommand } from './commands/runs/runs.ts';
import { schedulesCommand } from './commands/schedules/schedules.ts';
import { syncCommand } from './commands/sync.ts';
import { tickerCommand } from './commands/ticker.ts';
import { valuesCommand } from './commands/values.ts';
import { workersCommand } from './commands/workers.ts';
import { EXIT_HELP } from './exit-codes.ts';
import { version } from './version.ts';

const EXAMPLES = `Examples:
  duly dev my.crontab
  duly next "30 2 * * MON-FRI" --tz Europe/Berlin
  duly runs list --status failed`;

/** The whole command line. `args` only tells whether the board's code is needed. */
export async function createProgram(cli: Cli, args: readonly string[]): Promise<Command> {
  const groups = {
    'Processes:': [devCommand(cli), workerCommand(), await boardCommand(args), tickerCommand()],
    'With no Redis:': [checkCommand(cli), nextCommand(cli)],
    'With Redis:': [
      syncCommand,
      enqueueCommand,
      schedulesCommand,
      runsCommand,
      queuesCommand,
      workersCommand,
      groupsCommand,
      valuesCommand,
      publishCommand,
      importCommand,
      doctorCommand,
    ].map((command) => command(cli)),
  };
  const program = new Command('duly')
    .description('Scheduled and delayed jobs on Redis and BullMQ.')
    .enablePositionalOptions()
    .version(version())
    .addHelpText('after', `\n${EXAMPLES}\n\n${EXIT_HELP}`)
    .hook('preAction', async (_program, command) => {
      await joinDevRedis(cli, command);
      cli.flags = command.opts();
    });
  for (const [heading, commands] of Object.entries(groups)) {
    for (const command of commands) program.addCommand(command.helpGroup(heading));
  }
  attach(program, cli);
  return program;
}

async function boardCommand([first, second]: readonly string[]): Promise<Command> {
  const wanted = (first === 'help' ? second : first) === 'board';
  const command = wanted ? (await import('@duly/board')).boardCommand() : new Command('board');
  // Its action returns once it listens, and it has stopped when nothing is left open.
  return command
    .hook('postAction', async () => void (await once(process, 'beforeExit')))
    .summary('serve the board')
    .addHelpText('after', '\nExample:\n  duly board --port 8080');
}

/** Has commander write to the terminal, and throw where it would exit. */
function attach(command: Command, cli: Cli): void {
  const { terminal } = cli;
  command.exitOverride().configureOutput({
    writeOut: (text) => void terminal.out(text.replace(/\n$/, '')),
    writeErr: (text) => terminal.note(text.replace(/\n$/, '')),
  });
  for (const child of command.commands) attach(child, cli);
}

import { counted } from '@duly/errors';
import type { HoldFilter } from '@duly/producer';
import type { Command } from 'commander';
import type { Cli } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { exactlyOne, pick } from '../flag-values.ts';
import { type PageFlags, printList, withPageFlags } from '../pagination.ts';
import { timeText } from '../text/time.ts';

type FilterFlags = Omit<HoldFilter, 'runId'> & { run?: string };

export function holdsCommand(cli: Cli) {
  const summary = 'list and lift the holds on runs that met a rate limit';
  return commandGroup(baseCommand('holds', summary, 'duly holds list'), [list(cli), lift(cli)]);
}

function list(cli: Cli) {
  const command = redisCommand('list', 'list the holds that have not ended', 'duly holds list');
  return withPageFlags(withFilterFlags(command)).action(async (flags: FilterFlags & PageFlags) => {
    const { holds } = await cli.producer();
    await printList(cli, flags, 'holds', (page) => holds.list({ ...filterOf(flags), ...page }), {
      JOB: ({ job }) => job,
      SCOPE: ({ scope }) => scope,
      OF: ({ tenant, key, runId }) => tenant ?? key ?? runId,
      UNTIL: ({ until }) => timeText(until),
      MESSAGE: ({ message }) => message,
    });
  });
}

function lift(cli: Cli) {
  const command = redisCommand('lift', 'end the holds that match', 'duly holds lift --job mail');
  return withFilterFlags(command)
    .option('--all', 'end every hold')
    .action(async (flags: FilterFlags & { all?: true }) => {
      const filter = filterOf(flags);
      const given = Object.values(filter).find((value) => value !== undefined);
      exactlyOne({ 'a filter': given, '--all': flags.all });
      const result = await (await cli.producer()).holds.lift(filter);
      await cli.print(result, () => `Lifted ${counted(result.count, 'hold')}.`);
    });
}

function withFilterFlags(command: Command): Command {
  return command
    .option('--job <name>', 'only holds on runs of this job')
    .option('--tenant <name>', 'only holds on this tenant')
    .option('--key <key>', 'only holds on this limit key')
    .option('--run <id>', 'only the hold on this run');
}

function filterOf(flags: FilterFlags): HoldFilter {
  return { ...pick(flags, 'job', 'tenant', 'key'), runId: flags.run };
}

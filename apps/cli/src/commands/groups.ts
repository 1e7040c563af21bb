import { show } from '@duly/errors';
import type { GroupRecord } from '@duly/producer';
import type { Cli } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { pick } from '../flag-values.ts';
import { sanitize } from '../text/sanitize.ts';
import { fieldList, table } from '../text/table.ts';
import { RUN_COLUMNS } from './runs/run-text.ts';
import { type WaitFlags, withTimeoutFlag } from './runs/wait.ts';

interface CreateFlags {
  deadline?: string;
  hold?: boolean;
  cancelOnError?: boolean;
}

export function groupsCommand(cli: Cli) {
  const open = async (id: string) => (await cli.producer()).group(id);
  const print = ({ runs, ...group }: GroupRecord) =>
    cli.print({ ...group, runs }, () =>
      `${fieldList(cli.terminal, group)}\n\n${table(cli.terminal, runs, RUN_COLUMNS)}`.trimEnd(),
    );

  const create = redisCommand(
    'create [id]',
    'create a group for `enqueue --group`, and print its id',
    'duly groups create release-7 --hold --deadline 1h',
  )
    .option('--deadline <duration>', 'cancel the runs that have not ended after this long')
    .option('--hold', 'start no run until the group is released')
    .option('--cancel-on-error', 'cancel the other runs when one fails')
    .action(async (id: string | undefined, flags: CreateFlags) => {
      const options = pick(flags, 'deadline', 'hold', 'cancelOnError');
      const group = await (await cli.producer()).group({ id, ...options });
      await cli.print({ id: group.id }, () => sanitize(group.id));
    });

  const get = redisCommand('get <id>', 'show a group', 'duly groups get release-7').action(
    async (id: string) => print(await (await open(id)).get()),
  );

  const wait = withTimeoutFlag(
    redisCommand(
      'wait <id>',
      'wait for all runs of a group, and exit with 1 unless they all succeed',
      'duly groups wait release-7 --timeout 1h',
    ),
  ).action(async (id: string, { timeout }: WaitFlags) => {
    const group = await open(id);
    const record = await cli.terminal.progress('Waiting', () => group.wait({ timeout }));
    if (record.status !== 'succeeded') cli.exitCode = EXIT.failed;
    await print(record);
  });

  const release = redisCommand('release <id>', 'start held runs', 'duly groups release release-7');
  release.action(async (id: string) => {
    await (await open(id)).release();
    await cli.print({ id }, () => `Group ${show(id)} is released.`);
  });

  const cancel = redisCommand('cancel <id>', 'cancel all runs', 'duly groups cancel release-7')
    .option('--reason <text>', 'the reason to record')
    .action(async (id: string, { reason }: { reason?: string }) => {
      await (await open(id)).cancel({ reason });
      await cli.print({ id }, () => `Group ${show(id)} is cancelled.`);
    });

  return commandGroup(
    baseCommand('groups', 'hold, wait for and cancel groups of runs', 'duly groups get release-7'),
    [create, get, wait, release, cancel],
  );
}

import { show } from '@duly/errors';
import type { GroupRecord } from '@duly/producer';
import type { Cli } from '../cli.ts';
import { commandGroup, plainCommand, redisCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { pick } from '../flag-values.ts';
import { plain } from '../text/plain.ts';
import { fields, table } from '../text/table.ts';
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
      `${fields(cli.terminal, group)}\n\n${table(cli.terminal, runs, RUN_COLUMNS)}`.trimEnd(),
    );

  const create = redisCommand(
    'create [id]',
    'make a group for `enqueue --group`, and print its id',
    'duly groups create release-7 --hold --deadline 1h',
  )
    .option('--deadline <duration>', 'cancel the runs that have not ended after this long')
    .option('--hold', 'start no run until the group is released')
    .option('--cancel-on-error', 'the first run to fail cancels the rest')
    .action(async (id: string | undefined, flags: CreateFlags) => {
      const options = pick(flags, 'deadline', 'hold', 'cancelOnError');
      const group = await (await cli.producer()).group({ id, ...options });
      await cli.print({ id: group.id }, () => plain(group.id));
    });

  const get = redisCommand('get <id>', 'show a group', 'duly groups get release-7').action(
    async (id: string) => print(await (await open(id)).get()),
  );

  const wait = withTimeoutFlag(
    redisCommand(
      'wait <id>',
      'wait for its runs to end, and exit with 1 unless all succeed',
      'duly groups wait release-7 --timeout 1h',
    ),
  ).action(async (id: string, { timeout }: WaitFlags) => {
    const group = await open(id);
    const record = await cli.terminal.progress('Waiting', () => group.wait({ timeout }));
    if (record.status !== 'succeeded') cli.exitCode = EXIT.failed;
    await print(record);
  });

  const release = redisCommand('release <id>', 'end its hold', 'duly groups release release-7');
  release.action(async (id: string) => {
    await (await open(id)).release();
    await cli.print({ id }, () => `Group ${show(id)} is released.`);
  });

  const cancel = redisCommand('cancel <id>', 'cancel its runs', 'duly groups cancel release-7')
    .option('--reason <text>', 'why, for the record')
    .action(async (id: string, { reason }: { reason?: string }) => {
      await (await open(id)).cancel({ reason });
      await cli.print({ id }, () => `Group ${show(id)} is cancelled.`);
    });

  return commandGroup(
    plainCommand('groups', 'hold, await and cancel runs together', 'duly groups get release-7'),
    [create, get, wait, release, cancel],
  );
}

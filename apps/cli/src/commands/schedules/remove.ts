import { counted, someOf } from '@duly/errors';
import type { Schedules } from '@duly/producer';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { exactlyOne } from '../../flag-values.ts';
import { allItems } from '../../pagination.ts';
import { type SelectorFlags, targetOf, withSelectorFlags } from './selector.ts';

type Flags = SelectorFlags & { source?: string; yes?: boolean };

export function remove(cli: Cli) {
  const command = redisCommand(
    'remove [id]',
    'remove schedules; runs in progress finish',
    'duly schedules remove backup',
    'duly schedules remove --source old.crontab --yes',
  );
  return withSelectorFlags(command)
    .option('--source <name>', 'every schedule of this source')
    .option('-y, --yes', 'do not ask for confirmation')
    .action(async (id: string | undefined, flags: Flags) => {
      const { tag, all, source } = flags;
      exactlyOne({ "a schedule's id": id, '--tag': tag, '--source': source, '--all': all });
      const { schedules } = await cli.producer();
      if (id === undefined && !flags.yes) {
        const found = await allItems(cli, (page) => schedules.list({ tag, source, ...page }));
        const ids = found.map((schedule) => schedule.id);
        if (ids.length > 0) await confirmRemoval(cli, ids);
      }
      const result = await cli.terminal.progress('Removing', () =>
        source === undefined
          ? schedules.remove(targetOf(id, flags))
          : removeSource(schedules, source),
      );
      await cli.print(result, () => `Removed ${counted(result.count, 'schedule')}.`);
    });
}

export function confirmRemoval(cli: Cli, ids: string[]): Promise<void> {
  return cli.confirm(`This removes ${counted(ids.length, 'schedule')}: ${someOf(ids)}.`);
}

async function removeSource(schedules: Schedules, source: string) {
  return { count: (await schedules.sync([], { source })).removed.length };
}

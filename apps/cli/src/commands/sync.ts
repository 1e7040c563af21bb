import type { SyncResult } from '@duly/producer';
import { type FileFlags, withFileFlags } from '@duly/worker';
import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import type { Terminal } from '../terminal.ts';
import { plain } from '../text/plain.ts';
import { loadForReading } from './check.ts';
import { confirmRemoval } from './schedules/remove.ts';

export function syncCommand(cli: Cli) {
  const command = redisCommand(
    'sync <file>',
    "make the stored schedules of a file equal to the file's",
    'duly sync jobs.yaml --dry-run',
  )
    .option('--dry-run', 'change nothing, and show what would change')
    .option('-y, --yes', 'do not ask before removing several schedules');
  return withFileFlags(command).action(
    async (path: string, flags: FileFlags & { dryRun?: boolean }) => {
      const { schedules, source, rules } = await loadForReading(cli, path, flags);
      const { producer } = await cli.connect({ rules });
      const sync = (label: string, dryRun: boolean) =>
        cli.terminal.progress(label, () => producer.schedules.sync(schedules, { source, dryRun }));

      let result = await sync('Comparing', true);
      if (!flags.dryRun) {
        // Even one is too many if it is all that a module, cut off after its jobs, has lost.
        if (result.removed.length > Math.min(1, schedules.length)) {
          await confirmRemoval(cli, result.removed);
        }
        result = await sync('Storing', false);
      }
      await cli.print(result, () => diffText(cli.terminal, result, flags.dryRun));
    },
  );
}

function diffText(terminal: Terminal, result: SyncResult, dryRun = false): string {
  const { added, changed, removed, diff } = result;
  const value = (option: string, given: unknown) => {
    if (given === undefined) return 'not set';
    const isTime = /^(start|end)At$/.test(option) && typeof given === 'number';
    return plain(JSON.stringify(isTime ? new Date(given) : given));
  };
  const changesOf = (id: string) =>
    Object.entries(diff[id] ?? {}).map(
      ([option, { from, to }]) => `    ${option}: ${value(option, from)} -> ${value(option, to)}`,
    );
  const counts = `${added.length} added, ${changed.length} changed, ${removed.length} removed.`;
  return [
    ...added.map((id) => terminal.paint('green', `+ ${plain(id)}`)),
    ...changed.flatMap((id) => [terminal.paint('yellow', `~ ${plain(id)}`), ...changesOf(id)]),
    ...removed.map((id) => terminal.paint('red', `- ${plain(id)}`)),
    dryRun ? `A dry run, so nothing is stored: ${counts}` : counts,
  ].join('\n');
}

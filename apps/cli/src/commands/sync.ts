import type { SyncResult } from '@duly/engine';
import { type FileFlags, withFileFlags } from '@duly/worker';
import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import type { Terminal } from '../terminal.ts';
import { sanitize } from '../text/sanitize.ts';
import { loadForReading } from './check.ts';
import { confirmRemoval } from './schedules/remove.ts';

export function syncCommand(cli: Cli) {
  const command = redisCommand(
    'sync <file>',
    'add, change and remove stored schedules to match a jobs file',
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
        // Ask before removing several schedules. Also ask before removing one if the file has none
        // left, because the file may have been truncated.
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
    return sanitize(JSON.stringify(isTime ? new Date(given) : given));
  };
  const changesOf = (id: string) =>
    Object.entries(diff[id] ?? {}).map(
      ([option, { from, to }]) => `    ${option}: ${value(option, from)} -> ${value(option, to)}`,
    );
  const counts = `${added.length} added, ${changed.length} changed, ${removed.length} removed.`;
  return [
    ...added.map((id) => terminal.paint('green', `+ ${sanitize(id)}`)),
    ...changed.flatMap((id) => [terminal.paint('yellow', `~ ${sanitize(id)}`), ...changesOf(id)]),
    ...removed.map((id) => terminal.paint('red', `- ${sanitize(id)}`)),
    dryRun ? `This is a dry run, so nothing was stored: ${counts}` : counts,
  ].join('\n');
}

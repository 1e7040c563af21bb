import type { ScheduleExport } from '@duly/producer';
import { type Cli, jsonText } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';

/** An export includes history, so the limit is close to the longest string that Node can hold. */
const MAX_EXPORT_BYTES = 500 * 2 ** 20;

export function exportJson(cli: Cli) {
  return redisCommand(
    'export',
    'print schedules as JSON, with their progress and history',
    'duly schedules export > schedules.json',
  )
    .option('--tag <tag>', 'only schedules with this tag')
    .action(async ({ tag }: { tag?: string }) => {
      const { schedules } = await cli.producer();
      const data = await cli.terminal.progress('Exporting', () => schedules.export({ tag }));
      await cli.terminal.out(jsonText(data));
    });
}

export function importJson(cli: Cli) {
  return redisCommand(
    'import <file>',
    'store the schedules from an export or a JSON list; use - for stdin',
    'duly schedules import schedules.json',
  ).action(async (file: string) => {
    const data = (await cli.readJson(file, MAX_EXPORT_BYTES)) as ScheduleExport;
    const { schedules } = await cli.producer();
    const result = await cli.terminal.progress('Importing', () => schedules.import(data));
    const { added, changed } = result;
    await cli.print(result, () => `${added.length} added, ${changed.length} changed.`);
  });
}

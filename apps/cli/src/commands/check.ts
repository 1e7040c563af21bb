import type { JobsFile } from '@duly/config';
import { counted, DulyError } from '@duly/errors';
import {
  nextRuns,
  type Rules,
  type ScheduleLike,
  timezoneOf,
  unlessNeverDue,
  whenText,
} from '@duly/recurrence';
import { type FileFlags, loadOptionsOf, withFileFlags } from '@duly/worker';
import { Option } from 'commander';
import type { Cli } from '../cli.ts';
import { offlineCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { table } from '../text/table.ts';
import { timeText, whenLine } from '../text/time.ts';

interface Flags extends FileFlags {
  yaml?: boolean;
  strict?: boolean;
}

export function checkCommand(cli: Cli) {
  const command = offlineCommand(
    'check <file>',
    'check a jobs file or crontab, and show what would run when',
    'duly check jobs.yaml',
    'duly check my.crontab --yaml > jobs.yaml',
  )
    .addOption(new Option('--yaml', 'convert a crontab to a jobs file').conflicts('json'))
    .option('--strict', 'exit with 1 if there is a warning');
  return withFileFlags(command).action(async (path: string, flags: Flags) => {
    const file = await loadForReading(cli, path, flags);
    if (flags.strict && file.warnings.length > 0) cli.exitCode = EXIT.failed;
    if (flags.yaml) return cli.terminal.out(yamlOf(path, file));

    const rows = rowsOf(file);
    const summary = `${counted(file.jobs.length, 'job')} and ${counted(file.schedules.length, 'schedule')}`;
    await cli.print(
      rows.map(({ id, when, timezone, command }) => ({ id, when, timezone, command })),
      () => {
        const lines = table(cli.terminal, rows, {
          ID: ({ id }) => id,
          WHEN: ({ when }) => (when === null ? undefined : whenLine(when)),
          ZONE: ({ timezone }) => timezone ?? undefined,
          NEXT: ({ next, timezone }) => next && timeText(next, timezone ?? undefined),
          COMMAND: ({ command }) =>
            Array.isArray(command) ? JSON.stringify(command) : (command ?? undefined),
        });
        return `${lines}\n\nNo errors in ${summary}.`;
      },
    );
  });
}

/** Loads a jobs file without requiring its environment variables, since no job will run. */
export async function loadForReading(cli: Cli, path: string, flags: FileFlags): Promise<JobsFile> {
  const { loadJobsFile } = await import('@duly/config');
  const file = await loadJobsFile(path, { ...loadOptionsOf(flags), allowUnset: true });
  for (const warning of file.warnings) cli.warn(warning);
  if (file.hostTimezone) {
    cli.terminal.note(`Entries with no CRON_TZ are in this host's zone, ${file.hostTimezone}.`);
  }
  return file;
}

function yamlOf(path: string, { toYaml }: JobsFile): string {
  if (toYaml) return toYaml().trimEnd();
  throw new DulyError('INVALID_OPTION', `--yaml converts a crontab, and ${path} is not one.`);
}

/** Undefined for a schedule that will never be due. Loading the file has warned about that. */
function firstSlot(schedule: ScheduleLike, rules: Rules | undefined): Date | undefined {
  const next = () => nextRuns(schedule, { from: Date.now(), count: 1, rules });
  return unlessNeverDue(next, () => [])[0];
}

/** One row for each schedule, and then one for each job that has no schedule. */
function rowsOf({ schedules, jobs, commands, rules }: JobsFile) {
  const scheduled = schedules.map((schedule) => {
    const job = typeof schedule.job === 'string' ? schedule.job : schedule.job.name;
    const next = firstSlot(schedule, rules);
    const { id, when } = schedule;
    return { id, job, when: whenText(when), timezone: timezoneOf(schedule), next };
  });
  const named = new Set(scheduled.map(({ job }) => job));
  const others = jobs
    .filter(({ name }) => !named.has(name))
    .map(({ name }) => ({ id: name, job: name, when: null, timezone: null, next: undefined }));
  return [...scheduled, ...others].map((row) => ({
    ...row,
    command: commands.get(row.job) ?? null,
  }));
}

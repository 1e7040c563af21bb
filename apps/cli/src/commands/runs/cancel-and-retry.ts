import { counted, DulyError, show } from '@duly/errors';
import type { BulkOptions, CancelFilter } from '@duly/producer';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { exactlyOne } from '../../flag-values.ts';
import { type FilterFlags, filterOf, withFilterFlags } from './filter-flags.ts';
import { checkWait, printEnqueued, type WaitFlags, withWaitFlags } from './wait.ts';

type BulkFlags = FilterFlags & { all?: true; dryRun?: true };
type BulkCall = (options: BulkOptions) => Promise<{ count: number }>;

const DRY_RUN = ['--dry-run', 'count the runs that match, and change none'] as const;

export function cancelCommand(cli: Cli) {
  const command = redisCommand(
    'cancel [id]',
    'cancel a run, or all that match and have not ended',
    'duly runs cancel nightly-42 --reason deploy',
    'duly runs cancel --job backup --status waiting --yes',
  )
    .option('--reason <text>', 'the reason to record')
    .option('--status <status>', 'only runs that are delayed, waiting, running or retrying');
  return withFilterFlags(command)
    .option('--all', 'cancel every run that has not ended')
    .option(...DRY_RUN)
    .option('-y, --yes', 'do not ask before cancelling the runs that match')
    .action(
      async (
        id: string | undefined,
        flags: BulkFlags & Pick<CancelFilter, 'status'> & { reason?: string },
      ) => {
        const { reason, status, all } = flags;
        const filter = { ...filterOf(flags), status, all };
        checkTarget(id, filter, flags);
        const { runs } = await cli.producer();
        if (id === undefined) {
          const cancel: BulkCall = (options) => runs.cancel(filter, { ...options, reason });
          if (!flags.dryRun && !cli.flags.yes) {
            const { count } = await withProgress(cli, 'Counting', cancel, true);
            if (count > 0) await cli.confirm(`This cancels ${counted(count, 'run')}.`);
          }
          return changeMany(cli, flags, ['cancel', 'Cancelling', 'Cancelled'], cancel);
        }
        const run = await runs.cancel(id, { reason });
        await cli.print(run, () => {
          if (run.status === 'running') return `Run ${show(id)} is being cancelled.`;
          if (run.status === 'cancelled') return `Run ${show(id)} is cancelled.`;
          return `Run ${show(id)} was not cancelled. Its status is ${run.status}.`;
        });
      },
    );
}

export function retryCommand(cli: Cli) {
  const command = redisCommand(
    'retry [id]',
    'retry a failed run, or all that match',
    'duly runs retry nightly-42 --wait',
    'duly runs retry --job backup --from 2027-01-01',
  )
    .option('--status <status>', 'accepts only failed, which is the default')
    .option('--all', 'retry every failed run')
    .option(...DRY_RUN);
  return withWaitFlags(withFilterFlags(command)).action(
    async (id: string | undefined, flags: BulkFlags & WaitFlags & { status?: 'failed' }) => {
      const filter = { ...filterOf(flags), status: flags.status };
      checkTarget(id, filter, flags);
      checkWait(flags);
      const { runs } = await cli.producer();
      if (id !== undefined) return printEnqueued(cli, await runs.retry(id), flags);
      if (flags.wait) throw new DulyError('INVALID_OPTION', "--wait needs a run's id.");
      await changeMany(cli, flags, ['retry', 'Retrying', 'Retried'], (options) =>
        runs.retry(filter, options),
      );
    },
  );
}

function checkTarget(id: string | undefined, filter: object, { all, dryRun }: BulkFlags): void {
  const many = all || Object.values(filter).find((value) => value !== undefined);
  exactlyOne({ "a run's id": id, 'a filter (or --all)': many });
  if (id !== undefined && dryRun)
    throw new DulyError('INVALID_OPTION', '--dry-run needs a filter, or --all.');
}

async function changeMany(
  cli: Cli,
  { dryRun }: BulkFlags,
  [verb, doing, done]: [string, string, string],
  call: BulkCall,
): Promise<void> {
  const result = await withProgress(cli, dryRun ? 'Counting' : doing, call, dryRun);
  await cli.print(
    result,
    () => `${dryRun ? `Would ${verb}` : done} ${counted(result.count, 'run')}.`,
  );
}

function withProgress(cli: Cli, label: string, call: BulkCall, dryRun: boolean | undefined) {
  return cli.terminal.progress(label, (report) =>
    call({
      dryRun,
      onProgress: ({ found, done }) => report(done > 0 ? `${done} of ${found}` : `${found} found`),
    }),
  );
}

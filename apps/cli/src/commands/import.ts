import type { Plan } from '@duly/admin';
import type { ScheduleSettings } from '@duly/engine';
import { counted, someOf } from '@duly/errors';
import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import { pick } from '../flag-values.ts';
import { table } from '../text/table.ts';
import { timeText, whenLine } from '../text/time.ts';

interface Flags extends Pick<ScheduleSettings, 'missed' | 'overlap' | 'queue'> {
  bullPrefix: string;
  idPrefix?: string;
  tz?: string;
  allowDstShift?: boolean;
  dryRun?: boolean;
}

export function importCommand(cli: Cli) {
  return redisCommand(
    'import <queue> [ids...]',
    "move a BullMQ queue's job schedulers into Duly",
    'duly import emails --dry-run',
    'duly import emails daily-digest --tz Europe/Berlin',
  )
    .option('--dry-run', 'change nothing, and show what would move')
    .option('--bull-prefix <name>', "the prefix of BullMQ's keys", 'bull')
    .option('--id-prefix <text>', "text to put before each scheduler's id")
    .option('--tz <zone>', 'the time zone for patterns that have none (default: UTC)')
    .option('--allow-dst-shift', "accept times that differ from BullMQ's at a clock change")
    .option('--queue <name>', "the queue for their runs (default: each job's)")
    .option('--missed <policy>', 'latest (default), all or skip')
    .option('--overlap <policy>', 'allow (default, as in BullMQ), skip, queue or replace')
    .option('-y, --yes', 'do not ask for confirmation')
    .action(async (queue: string, ids: string[], flags: Flags) => {
      const { openImport } = await (await import('@duly/admin')).loadImporter();
      const { producer, store } = await cli.connect();
      const source = { queue, prefix: flags.bullPrefix, ids };
      const importer = openImport(store, producer.schedules, source, {
        ...pick(flags, 'missed', 'overlap', 'queue', 'idPrefix', 'allowDstShift'),
        timezone: flags.tz,
      });
      try {
        const warning = await importer.checkQueue();
        if (warning) cli.warn(warning);
        const plan = await cli.terminal.progress('Reading', importer.plan);
        if (flags.dryRun) return await printPlan(cli, plan, true);
        const names = plan.moves.map(({ scheduler }) => scheduler.id);
        if (names.length > 1 && ids.length === 0) {
          await cli.confirm(
            `This takes ${names.length} job schedulers from BullMQ: ${someOf(names)}.`,
          );
        }
        const move = () => cli.terminal.progress('Moving', importer.move);
        await printPlan(cli, await ignoringSignals(cli, move));
      } finally {
        await importer.close();
      }
    });
}

/** Ignores SIGINT and SIGTERM during `work`, because exiting would leave the old queue paused. */
async function ignoringSignals<T>(cli: Cli, work: () => Promise<T>): Promise<T> {
  const explain = () => cli.terminal.note('The old queue is paused, so the move finishes first.');
  process.on('SIGINT', explain).on('SIGTERM', explain);
  return work().finally(() => process.off('SIGINT', explain).off('SIGTERM', explain));
}

async function printPlan(cli: Cli, { moves, ended, warnings }: Plan, dryRun = false) {
  if (ended.length > 0)
    cli.warn(`These schedulers have ended, and stay in BullMQ: ${someOf(ended)}.`);
  for (const { text, schedulers } of warnings) cli.warn(`${text}: ${someOf(schedulers)}.`);
  const moved = moves.map(({ scheduler, schedule: { id, job, when, timezone } }) => {
    const pendingSlot = scheduler.pending ? new Date(scheduler.dueAt) : undefined;
    return { id, job, when: when as string, timezone, pendingSlot };
  });
  await cli.print({ moved, ended }, () => {
    const lines = table(cli.terminal, moved, {
      ID: ({ id }) => id,
      JOB: ({ job }) => job,
      WHEN: ({ when }) => whenLine(when),
      ZONE: ({ timezone }) => timezone,
      'PENDING SLOT': ({ pendingSlot, timezone }) => pendingSlot && timeText(pendingSlot, timezone),
    });
    const count = counted(moved.length, 'job scheduler');
    return `${lines}\n\n${dryRun ? 'Would move' : 'Moved'} ${count}.`.trimStart();
  });
}

import { DulyError, show } from '@duly/errors';
import type { ScheduleSettings } from '@duly/producer';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { pick } from '../../flag-values.ts';
import { counted, someOf } from '../../text/plain.ts';
import { table } from '../../text/table.ts';
import { timeText, whenLine } from '../../text/time.ts';
import type { Move } from './move.ts';

interface Flags extends Pick<ScheduleSettings, 'missed' | 'overlap' | 'queue'> {
  bullPrefix: string;
  idPrefix?: string;
  tz?: string;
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
    .option('--id-prefix <text>', "put before each scheduler's id")
    .option('--tz <zone>', 'the zone of patterns that name none (default: UTC)')
    .option('--queue <name>', "the queue for their runs (default: each job's)")
    .option('--missed <policy>', 'latest (default), all or skip')
    .option('--overlap <policy>', 'allow (default, as in BullMQ), skip, queue or replace')
    .option('-y, --yes', 'do not ask first')
    .action(async (queue: string, ids: string[], flags: Flags) => {
      const { move, planMoves } = await import('./move.ts');
      const { producer, store } = await cli.connect();
      const from = store.foreignSchedulers(queue, flags.bullPrefix);
      const conversion = {
        ...pick(flags, 'missed', 'overlap', 'queue', 'idPrefix'),
        timezone: flags.tz,
        description: `Imported from the BullMQ queue ${flags.bullPrefix}:${queue}.`,
      };
      const mover = { from, to: producer.schedules, ids, conversion };
      try {
        if (!(await from.exists())) throw noQueue(queue, flags.bullPrefix);
        let plan = await cli.terminal.progress('Reading', () => planMoves(mover));
        if (!flags.dryRun) {
          const names = plan.moves.map(({ scheduler }) => scheduler.id);
          if (names.length > 1 && ids.length === 0) {
            await cli.confirm(
              `This takes ${names.length} job schedulers from BullMQ: ${someOf(names)}.`,
            );
          }
          plan = await undisturbed(cli, () =>
            cli.terminal.progress('Moving', (report) => move(mover, report)),
          );
        }
        await printPlan(cli, plan.moves, plan.ended, flags.dryRun);
      } finally {
        await from.close();
      }
    });
}

/** Ctrl-C would leave the old queue paused. */
async function undisturbed<T>(cli: Cli, work: () => Promise<T>): Promise<T> {
  const putOff = () => cli.terminal.note('The old queue is paused, so the move is finished first.');
  process.on('SIGINT', putOff).on('SIGTERM', putOff);
  try {
    return await work();
  } finally {
    process.off('SIGINT', putOff).off('SIGTERM', putOff);
  }
}

async function printPlan(cli: Cli, moves: Move[], ended: string[], dryRun = false) {
  if (ended.length > 0) cli.warn(`These have ended, and stay in BullMQ: ${someOf(ended)}.`);
  const retried = moves.filter(({ scheduler }) => (scheduler.attempts ?? 1) > 1);
  if (retried.length > 0) {
    const names = someOf(retried.map(({ scheduler }) => scheduler.id));
    cli.warn(`In Duly, retries are an option of the job, so set them there for: ${names}.`);
  }
  const moved = moves.map(({ scheduler, schedule: { id, job, when, timezone } }) => {
    const pendingSlot = scheduler.pending ? new Date(scheduler.slot) : undefined;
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

function noQueue(queue: string, prefix: string): DulyError {
  return new DulyError(
    'QUEUE_NOT_FOUND',
    `BullMQ has no queue ${show(queue)} under the prefix ${show(prefix)}. Check the name, --bull-prefix and --redis.`,
  );
}

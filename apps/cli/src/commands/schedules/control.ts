import type { BackfillRange, PauseOptions, Schedule } from '@duly/engine';
import { counted, DulyError } from '@duly/errors';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { exactlyOne, pick } from '../../flag-values.ts';
import { checkWait, printEnqueued, type WaitFlags, withWaitFlags } from '../runs/wait.ts';
import { stateText } from './read.ts';
import { type SelectorFlags, targetOf, withSelectorFlags } from './selector.ts';

type Id = string | undefined;
type Changed = Schedule | { count: number };

export function pause(cli: Cli) {
  const command = redisCommand(
    'pause [id]',
    'pause schedules; slots during the pause are recorded as skipped',
    'duly schedules pause backup --for 2h --note "disk swap"',
    'duly schedules pause --tag reports',
  );
  return withSelectorFlags(command)
    .option('--note <text>', 'the reason to record')
    .option('--for <duration>', 'resume after this long')
    .option('--until <time>', "resume at this time, in the schedule's zone")
    .action(async (id: Id, flags: SelectorFlags & PauseOptions) => {
      const target = targetOf(id, flags);
      const options = pick(flags, 'note', 'for', 'until');
      const { schedules } = await cli.producer();
      // TypeScript can pick an overload only once the type of `target` is narrowed.
      await printChange(cli, 'Paused', () =>
        typeof target === 'string'
          ? schedules.pause(target, options)
          : schedules.pause(target, options),
      );
    });
}

export function resume(cli: Cli) {
  const command = redisCommand('resume [id]', 'resume schedules', 'duly schedules resume --all');
  return withSelectorFlags(command).action(async (id: Id, flags: SelectorFlags) => {
    const target = targetOf(id, flags);
    const { schedules } = await cli.producer();
    await printChange(cli, 'Resumed', () =>
      typeof target === 'string' ? schedules.resume(target) : schedules.resume(target),
    );
  });
}

export function runNow(cli: Cli) {
  const command = redisCommand(
    'run-now [id]',
    'enqueue an extra run, and print its id',
    'duly schedules run-now backup --wait',
  );
  return withWaitFlags(withSelectorFlags(command))
    .option('--gap <duration>', 'with --tag or --all, the time between the runs')
    .action(async (id: Id, flags: SelectorFlags & WaitFlags & { gap?: string }) => {
      const target = targetOf(id, flags);
      checkWait(flags);
      if (typeof target === 'string' && flags.gap !== undefined) {
        throw new DulyError('INVALID_OPTION', '--gap needs --tag or --all.');
      }
      const { schedules } = await cli.producer();
      const started = await cli.terminal.progress('Enqueueing runs', async () =>
        typeof target === 'string'
          ? schedules.runNow(target)
          : schedules.runNow(target, pick(flags, 'gap')),
      );
      await printEnqueued(cli, started, flags);
    });
}

export function backfill(cli: Cli) {
  return redisCommand(
    'backfill <id>',
    'enqueue an extra run for each past slot in a range, oldest first',
    'duly schedules backfill report --from 2027-01-01 --to 2027-01-31',
  )
    .requiredOption('--from <time>', "the start of the range, in the schedule's zone")
    .option('--to <time>', 'the end of the range (default: now)')
    .action(async (id: string, flags: BackfillRange) => {
      const result = await (await cli.producer()).schedules.backfill(id, pick(flags, 'from', 'to'));
      await cli.print(result, () => `Backfilling ${counted(result.count, 'slot')}.`);
    });
}

export function reschedule(cli: Cli) {
  return redisCommand(
    'reschedule <id>',
    'move only the next run',
    'duly schedules reschedule backup --delay 2h',
  )
    .option('--at <time>', "move it to this time, in the schedule's zone")
    .option('--delay <duration>', 'move it to this long from now')
    .action(async (id: string, { at, delay }: { at?: string; delay?: string }) => {
      exactlyOne({ '--at': at, '--delay': delay });
      const { schedules } = await cli.producer();
      const schedule = await schedules.reschedule(id, at ?? { delay: delay as string });
      await cli.print(schedule, () => stateText(schedule));
    });
}

async function printChange(cli: Cli, verb: string, change: () => Promise<Changed>): Promise<void> {
  const result = await cli.terminal.progress('Changing schedules', change);
  await cli.print(result, () =>
    'id' in result ? stateText(result) : `${verb} ${counted(result.count, 'schedule')}.`,
  );
}

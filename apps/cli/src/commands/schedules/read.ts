import type { Schedule } from '@duly/engine';
import { DulyError, show } from '@duly/errors';
import type { HistoryFilter, ScheduleFilter } from '@duly/producer';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { pick } from '../../flag-values.ts';
import { type PageFlags, printList, withPageFlags } from '../../pagination.ts';
import { type Columns, fieldList, statusCell, table } from '../../text/table.ts';
import { timeText, whenLine } from '../../text/time.ts';
import { RUN_COLUMNS } from '../runs/run-text.ts';

const COLUMNS: Columns<Schedule> = {
  ID: ({ id }) => id,
  STATE: ({ state, running }) => statusCell(running && state === 'active' ? 'running' : state),
  WHEN: ({ when }) => whenLine(when),
  ZONE: ({ timezone }) => timezone,
  NEXT: ({ nextRunAt, timezone }) => nextRunAt && timeText(nextRunAt, timezone),
  LAST: ({ lastRun }) => lastRun && statusCell(lastRun.status),
  RUNS: ({ runCount }) => runCount,
  TAGS: ({ tags }) => tags.join(',') || undefined,
  NOTE: ({ reason, pause }) => reason ?? pause?.note,
};

export function list(cli: Cli) {
  const command = redisCommand('list', 'list schedules', 'duly schedules list --state paused')
    .option('--tag <tag>', 'only schedules with this tag')
    .option('--state <state>', 'active, paused, finished or broken')
    .option('--source <name>', 'only schedules from this source')
    .option('--job <name>', 'only schedules of this job')
    .option('--text <text>', 'search the id, description, job, rule and tags')
    .option('--sort <order>', 'id (default), nextRunAt, state, lastRun or duration');
  return withPageFlags(command).action(async (flags: ScheduleFilter & PageFlags) => {
    const { schedules } = await cli.producer();
    const filter = pick(flags, 'tag', 'state', 'source', 'job', 'text', 'sort');
    const read = (page: PageFlags) => schedules.list({ ...filter, ...page });
    await printList(cli, flags, 'schedules', read, COLUMNS);
  });
}

export function get(cli: Cli) {
  return redisCommand('get <id>', 'show a schedule', 'duly schedules get backup').action(
    async (id: string) => {
      const schedule = await (await cli.producer()).schedules.get(id);
      if (!schedule) throw scheduleNotFound(id);
      const { lastRun, tags } = schedule;
      await cli.print(schedule, () =>
        fieldList(cli.terminal, {
          ...schedule,
          tags: tags.join(', ') || undefined,
          lastRun: lastRun && `${lastRun.status}, due ${lastRun.dueAt.toISOString()}`,
        }),
      );
    },
  );
}

export function history(cli: Cli) {
  const command = redisCommand(
    'history <id>',
    "show the outcome of each of a schedule's slots, newest first",
    'duly schedules history backup --at 2027-01-05T02:30',
  )
    .option('--status <status>', 'such as failed, missed or skipped')
    .option('--at <time>', "only records that cover this time, in the schedule's zone");
  return withPageFlags(command).action(async (id: string, flags: HistoryFilter & PageFlags) => {
    const { schedules } = await cli.producer();
    // A removed schedule may still have history.
    const schedule = await schedules.get(id);
    if (!schedule && (await schedules.history(id, { limit: 1 })).items.length === 0) {
      throw scheduleNotFound(id);
    }
    const filter = pick(flags, 'status', 'at');
    const read = (page: PageFlags) => schedules.history(id, { ...filter, ...page });
    await printList(cli, flags, 'records', read, {
      ...RUN_COLUMNS,
      DUE: ({ dueAt }) => timeText(dueAt, schedule?.timezone),
      JOB: () => undefined,
    });
  });
}

export function counts(cli: Cli) {
  return redisCommand(
    'counts',
    'count the schedules in each state',
    'duly schedules counts',
  ).action(async () => {
    const byState = await (await cli.producer()).schedules.counts();
    await cli.print(byState, () => fieldList(cli.terminal, byState));
  });
}

export function next(cli: Cli) {
  return redisCommand('next', 'show the schedule that is due first', 'duly schedules next').action(
    async () => {
      const schedule = await (await cli.producer()).schedules.next();
      await cli.print(schedule, () =>
        schedule ? table(cli.terminal, [schedule], COLUMNS) : 'No schedule has a next run.',
      );
    },
  );
}

/** Formats a schedule's state and next run, to print after changing it. */
export function stateText({ id, state, nextRunAt, timezone }: Schedule): string {
  const nextRun = nextRunAt ? ` Its next run is at ${timeText(nextRunAt, timezone)}.` : '';
  return `Schedule ${show(id)} is ${state}.${nextRun}`;
}

function scheduleNotFound(id: string): DulyError {
  return new DulyError(
    'SCHEDULE_NOT_FOUND',
    `There is no schedule ${show(id)}. \`duly schedules list\` shows those that exist.`,
  );
}

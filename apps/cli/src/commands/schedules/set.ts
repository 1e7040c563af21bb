import { SCHEDULE_SCHEMA, type ScheduleSettings } from '@duly/job';
import type { Command } from 'commander';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { type InputFlags, inputOf, withInputFlags } from '../../flag-values.ts';
import { optionsOf, withOptionFlags } from '../../option-flags.ts';
import { stateText } from './read.ts';
import { TIMING_SCHEMA } from './timing-flags.ts';

export function set(cli: Cli) {
  return setOrCreate(cli, 'set', 'create a schedule, or replace all its options');
}

export function create(cli: Cli) {
  return setOrCreate(cli, 'create', 'create a schedule, unless its id is in use');
}

function setOrCreate(cli: Cli, call: 'set' | 'create', summary: string): Command {
  const example = `duly schedules ${call} daily-report --job report --when "0 9 * * *" --tz Asia/Tokyo`;
  const command = redisCommand(`${call} <id>`, summary, example);
  const { when, ...others } = SCHEDULE_SCHEMA;
  withOptionFlags(command, { when });
  withInputFlags(command.option('--job <name>', "the job to run (default: the schedule's id)"));
  // Help lists the timing flags together, before the others.
  withOptionFlags(command, { ...TIMING_SCHEMA, ...others });
  return command.action(async (id: string, flags: InputFlags & { job?: string }) => {
    const options = optionsOf<Omit<ScheduleSettings, 'id'>>(SCHEDULE_SCHEMA, flags);
    const input = await inputOf(cli, flags);
    const { schedules } = await cli.producer();
    const schedule = await schedules[call]({ ...options, id, job: flags.job ?? id, input });
    if (schedule.source !== undefined) {
      cli.warn(`The schedule belongs to ${schedule.source}. Reloading it undoes this edit.`);
    }
    await cli.print(schedule, () => stateText(schedule));
  });
}

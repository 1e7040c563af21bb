import type { ScheduleSettings } from '@duly/producer';
import { repeated, wholeNumber } from '@duly/worker';
import { type Command, Option } from 'commander';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { type InputFlags, inputOf, integer, pick, withInputFlags } from '../../flag-values.ts';
import { standingText } from './read.ts';
import { type TimingFlags, timingOf, withTimingFlags } from './timing-flags.ts';

const AS_NAMED = [
  'description',
  'limit',
  'immediately',
  'jitter',
  'missed',
  'overlap',
  'startWithin',
  'queue',
  'priority',
  'pauseAfterFailures',
] as const;

interface Flags extends TimingFlags, InputFlags, Pick<ScheduleSettings, (typeof AS_NAMED)[number]> {
  job?: string;
  when: string[];
  tag?: string[];
  keepCount?: number;
  keepAge?: string;
  alert: boolean;
  alertAfterFailures?: number;
  alertNoSuccessFor?: string;
}

export function set(cli: Cli) {
  return setting(cli, 'set', 'create a schedule, or replace all its options');
}

export function create(cli: Cli) {
  return setting(cli, 'create', 'create a schedule, unless its id is used');
}

function alertOf(flags: Flags): ScheduleSettings['alert'] {
  const { alertAfterFailures: afterFailures, alertNoSuccessFor: noSuccessFor } = flags;
  if (!flags.alert) return false;
  return (afterFailures ?? noSuccessFor) === undefined
    ? undefined
    : { afterFailures, noSuccessFor };
}

function setting(cli: Cli, call: 'set' | 'create', summary: string): Command {
  const example = `duly schedules ${call} daily-report --job report --when "0 9 * * *" --tz Asia/Tokyo`;
  const command = redisCommand(`${call} <id>`, summary, example)
    .requiredOption('--when <text>', 'when it is due; repeat for more', repeated)
    .option('--job <name>', "the job to run (default: the schedule's id)");
  return withTimingFlags(withInputFlags(command))
    .option('--description <text>', 'shown on the board')
    .option('--tag <tag>', 'a label; repeat for more', repeated)
    .option('--limit <count>', 'how many slots may start in all', wholeNumber)
    .option('--immediately', 'one extra run, when it is created')
    .option('--jitter <duration>', 'delay each start by up to this')
    .option('--missed <policy>', 'latest (default), all or skip')
    .option('--overlap <policy>', 'skip (default), queue, replace or allow')
    .option('--start-within <duration>', 'record a run as missed if it is later than this')
    .option('--queue <name>', "default: the job's")
    .option('--priority <number>', 'a higher one goes first', integer)
    .option('--pause-after-failures <count>', 'pause after so many in a row', wholeNumber)
    .option('--keep-count <count>', 'the most records of history to keep', wholeNumber)
    .option('--keep-age <duration>', 'the oldest to keep')
    .option('--alert-after-failures <count>', 'alert only after so many in a row', wholeNumber)
    .option('--alert-no-success-for <duration>', 'alert after this long with no success')
    .addOption(
      new Option('--no-alert', 'raise no alerts').conflicts([
        'alertAfterFailures',
        'alertNoSuccessFor',
      ]),
    )
    .action(async (id: string, flags: Flags) => {
      const { job = id, when, tag: tags, keepCount: count, keepAge: age } = flags;
      const input = await inputOf(cli, flags);
      const schedule = await (await cli.producer()).schedules[call]({
        ...pick(flags, ...AS_NAMED),
        ...timingOf(flags),
        ...{ id, job, input, tags },
        when: when.length > 1 ? when : (when[0] as string),
        keep: (count ?? age) === undefined ? undefined : { count, age },
        alert: alertOf(flags),
      });
      if (schedule.source !== undefined) {
        cli.warn(`It belongs to ${schedule.source}, whose next worker or sync undoes this edit.`);
      }
      await cli.print(schedule, () => standingText(schedule));
    });
}

import { DulyError } from '@duly/errors';
import {
  describeSchedule,
  nextRuns,
  parseInstant,
  previousRuns,
  roughDuration,
  type ScheduleLike,
  scheduleWarnings,
  timezoneOf,
} from '@duly/recurrence';
import { wholeNumber } from '@duly/worker';
import type { Cli } from '../cli.ts';
import { offlineCommand } from '../define-command.ts';
import { optionsOf, withOptionFlags } from '../option-flags.ts';
import { alignColumns } from '../text/table.ts';
import { timeText } from '../text/time.ts';
import { TIMING_SCHEMA } from './schedules/timing-flags.ts';

interface Flags {
  from?: string;
  count?: number;
  id?: string;
  previous?: boolean;
}

export function nextCommand(cli: Cli) {
  const command = offlineCommand(
    'next <when...>',
    'show when a schedule rule is due',
    'duly next "30 2 * * MON-FRI" --tz Europe/Berlin',
    'duly next "every 2 weeks on mon at 9am" --from 2027-01-01 --count 10',
  )
    .option('--from <time>', 'the time to start from (default: now)')
    .option('--count <count>', 'how many times to show (default: 5)', wholeNumber)
    .option('--previous', 'show past times instead')
    .option('--id <id>', "the schedule's id, which decides the value of H in a cron field");
  withOptionFlags(command, TIMING_SCHEMA);
  return command.action(async (words: string[], flags: Flags) => {
    const timing = optionsOf<Partial<ScheduleLike>>(TIMING_SCHEMA, flags);
    const schedule = { ...timing, id: flags.id, when: whenOf(words) };
    const description = withQuoteHint(words, () => describeSchedule(schedule));
    const timezone = timezoneOf(schedule);
    const from = parseInstant(flags.from ?? Date.now(), '--from', { timezone });
    const slots = (flags.previous ? previousRuns : nextRuns)(schedule, {
      from,
      count: flags.count,
    });
    for (const warning of scheduleWarnings(schedule, { from })) cli.warn(warning);
    const distance = (slot: Date) => {
      const length = roughDuration(Math.abs(slot.getTime() - from));
      return flags.previous ? `${length} before` : `in ${length}`;
    };
    await cli.print(slots, () => {
      const rows = slots.map((slot) => [timeText(slot, timezone), distance(slot)]);
      return `${description}\n${alignColumns(cli.terminal, rows) || 'There is no such slot.'}`;
    });
  });
}

/** Several quoted rules form a list. Unquoted words, as in `next every 5m`, form one rule. */
function whenOf(words: string[]): string | string[] {
  const areRules = words.length > 1 && words.every((word) => /\s|^(@|RRULE:)/i.test(word));
  return areRules ? words : words.join(' ');
}

function withQuoteHint<T>(words: string[], read: () => T): T {
  try {
    return read();
  } catch (error) {
    const isSplit = words.length > 1 && typeof whenOf(words) === 'string';
    if (!isSplit || !(error instanceof DulyError) || error.code !== 'INVALID_WHEN') throw error;
    throw new DulyError(
      error.code,
      `${error.message} Put the text in quotes, since a shell turns * into file names.`,
    );
  }
}

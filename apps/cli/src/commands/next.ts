import { DulyError } from '@duly/errors';
import {
  describeSchedule,
  nextRuns,
  parseInstant,
  previousRuns,
  scheduleWarnings,
  timezoneOf,
} from '@duly/schedule';
import { wholeNumber } from '@duly/worker';
import type { Cli } from '../cli.ts';
import { localCommand } from '../define-command.ts';
import { aligned } from '../text/table.ts';
import { roughDuration, timeText } from '../text/time.ts';
import { type TimingFlags, timingOf, withTimingFlags } from './schedules/timing-flags.ts';

interface Flags extends TimingFlags {
  from?: string;
  count?: number;
  id?: string;
  previous?: boolean;
}

export function nextCommand(cli: Cli) {
  const command = localCommand(
    'next <when...>',
    'show the slots of a when',
    'duly next "30 2 * * MON-FRI" --tz Europe/Berlin',
    'duly next "every 2 weeks on mon at 9am" --from 2027-01-01 --count 10',
  )
    .option('--from <time>', 'where to look from (default: now)')
    .option('--count <count>', 'how many slots (default: 5)', wholeNumber)
    .option('--previous', 'look back, and not ahead')
    .option('--id <id>', "the schedule's id, from which H is hashed");
  return withTimingFlags(command).action(async (words: string[], flags: Flags) => {
    const schedule = { ...timingOf(flags), id: flags.id, when: whenOf(words) };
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
      return `${description}\n${aligned(cli.terminal, rows) || 'There is no such slot.'}`;
    });
  });
}

/** Several whole texts are their union. Bare words, as in `next every 5m`, are one text. */
function whenOf(words: string[]): string | string[] {
  const areWhole = words.length > 1 && words.every((word) => /\s|^(@|RRULE:)/i.test(word));
  return areWhole ? words : words.join(' ');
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

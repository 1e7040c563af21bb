import type { ScheduleLike } from '@duly/schedule';
import { repeated } from '@duly/worker';
import type { Command } from 'commander';
import { pick } from '../../flag-values.ts';

type Dst = NonNullable<ScheduleLike['dst']>;

export interface TimingFlags extends Pick<ScheduleLike, 'startAt' | 'endAt' | 'except' | 'days'> {
  tz?: string;
  dstGap?: Dst['gap'];
  dstRepeat?: Dst['repeat'];
}

/** Adds the options that decide a schedule's slots, beside `when`. */
export function withTimingFlags(command: Command): Command {
  return command
    .option('--tz <zone>', 'an IANA time zone (default: UTC)')
    .option('--start-at <time>', 'no slot is earlier')
    .option('--end-at <time>', 'no slot is later')
    .option(
      '--except <dates>',
      'a date, range or cron rule with no slot; repeat for more',
      repeated,
    )
    .option('--days <which>', 'which day fields must match: either (default) or both')
    .option('--dst-gap <policy>', 'for a time that the clock skips: run (default) or skip')
    .option('--dst-repeat <policy>', 'for a time that it repeats: once (default) or twice');
}

export function timingOf(flags: TimingFlags) {
  const { tz: timezone, dstGap: gap, dstRepeat: repeat } = flags;
  const dst = (gap ?? repeat) === undefined ? undefined : pick({ gap, repeat }, 'gap', 'repeat');
  return { ...pick(flags, 'startAt', 'endAt', 'except', 'days'), timezone, dst };
}

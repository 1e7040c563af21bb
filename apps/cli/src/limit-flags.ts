import type { Limits } from '@duly/job';
import { formatDuration, parseDuration } from '@duly/recurrence';
import { wholeNumber } from '@duly/worker';
import { type Command, InvalidArgumentError } from 'commander';

export function withLimitFlags(command: Command): Command {
  return command
    .option('--concurrency <count>', 'the maximum number of runs at once', wholeNumber)
    .option(
      '--rate <count/duration>',
      'the maximum number of starts in any such period',
      parseRate,
    );
}

function parseRate(text: string): Limits['rate'] {
  const [, max, per] = /^(\d+)\/(.+)$/.exec(text) ?? [];
  if (per) return { max: Number(max), per: /^[a-z]/i.test(per) ? `1${per}` : per };
  throw new InvalidArgumentError('It must be a count and a duration, such as 100/1m.');
}

/** Returns an empty string if there is no limit. */
export function limitsText({ concurrency, rate, whenFull }: Limits): string {
  const parts = [
    concurrency && `${concurrency} at once`,
    rate && `${rate.max} in ${formatDuration(parseDuration(rate.per, 'per'))}`,
    whenFull === 'skip' && 'others are skipped',
  ];
  return parts.filter(Boolean).join(', ');
}

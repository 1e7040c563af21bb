import { show } from '@duly/errors';
import { cleanText } from '../pasted-text.ts';

interface DurationOptions {
  jitter?: unknown;
  startWithin?: unknown;
  keep?: { age?: unknown } | null;
  alert?: { noSuccessFor?: unknown } | false | null;
}

/**
 * Warns about a capital `M`. Duly ignores letter case, so `1M` is a minute, but it is a month in
 * systemd, Day.js and Grafana. There is no warning after hours, as in `1H30M`.
 */
export function monthsWarning(duration: unknown, { isOption = false } = {}): string[] {
  const text = typeof duration === 'string' ? cleanText(duration).replace(/ #.*/, '') : '';
  const [, amount] =
    /(?<![\d.]|\d ?[hH][a-zA-Z]* ?|\/P\w*)([\d.]+) ?M(?![a-zA-Z])/.exec(text) ?? [];
  if (amount === undefined) return [];
  const months = isOption
    ? 'give days'
    : `write "every ${amount} month${amount === '1' ? '' : 's'}"`;
  return [
    `"M" means minutes here, but months may be meant. For months, ${months}. For minutes, write "${amount}m".`,
  ];
}

/** Applies `monthsWarning` to each option of a schedule that is a duration. */
export function durationWarnings(schedule: object): string[] {
  const { jitter, startWithin, keep, alert } = schedule as DurationOptions;
  if (!jitter && !startWithin && !keep && !alert) return [];
  const durations = {
    jitter,
    startWithin,
    'keep.age': keep?.age,
    'alert.noSuccessFor': alert ? alert.noSuccessFor : undefined,
  };
  return Object.entries(durations).flatMap(([field, value]) =>
    monthsWarning(value, { isOption: true }).map(
      (warning) => `${field} ${show(value)}: ${warning}`,
    ),
  );
}

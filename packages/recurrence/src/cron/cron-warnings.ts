import { eventBridgeWarning } from '../dialects/eventbridge.ts';
import { monthLength } from '../time/civil.ts';
import type { Timing } from '../timing.ts';
import type { Cron } from './cron.ts';

/** Warns about common mistakes in a cron rule. */
export function cronWarnings(cron: Cron, days: Timing['days']): string[] {
  // If the fields are in EventBridge's order, any other warning would only be a side effect.
  const misread = eventBridgeWarning(cron);
  if (misread) return [misread];
  const { fields, dates, months, weekdays } = cron;
  const [second = '', minute = '', hour = '', date = '', month = '', weekday = ''] =
    fields.length === 5 ? ['0', ...fields] : fields;
  const warnings = [
    wildcardWarning('second', second, 'minute', minute, cron.minutes.length < 60),
    wildcardWarning('minute', minute, 'hour', hour, cron.hours.length < 24),
    unevenStepWarning('second', second, cron.seconds, 60, 'minute'),
    unevenStepWarning('minute', minute, cron.minutes, 60, 'hour'),
    unevenStepWarning('hour', hour, cron.hours, 24, 'day'),
    unevenStepWarning('day', date, dates?.exact ?? [], undefined, 'month'),
    unevenStepWarning('month', month, months, 12, 'year'),
  ];
  if (dates && weekdays && days === undefined) {
    warnings.push(
      'Both day fields are set, so a day that matches either one is due. Set days to "both" to ' +
        'ask for both, or to "either" to keep this.',
    );
  }
  const named = dates ? [...dates.exact, ...dates.nearest] : [];
  const earliest = Math.min(...named);
  const isShort = (monthNumber: number) => monthLength(2001, monthNumber) < earliest;
  if (dates && !weekdays && months.length > 1 && months.some(isShort)) {
    warnings.push(`Months with no day ${earliest} are skipped. The last day of a month is L.`);
  }
  if (fields.length > 5 && date === '?' && /(^|[,-])\d/.test(weekday)) {
    warnings.push(
      'Days of the week count from 0 for Sunday, but from 1 in Quartz. Names such as MON mean the ' +
        'same in both.',
    );
  }
  return warnings.filter((warning) => warning !== undefined);
}

/** Warns about `* 9 * * *`. A range, as in `* 9-17 * * *`, is probably meant as a time window. */
function wildcardWarning(
  unit: string,
  text: string,
  outer: string,
  outerText: string,
  isOuterLimited: boolean,
) {
  if (text !== '*' || !isOuterLimited || /^[^/(]*-[^/]*$/.test(outerText)) return undefined;
  return `It is due every ${unit} of each ${outer} that it names. To run only once, make the ${unit} 0.`;
}

/** Warns about a step that does not divide its cycle, such as a step of 45 in the minute field. */
function unevenStepWarning(
  unit: string,
  text: string,
  values: number[],
  cycle: number | undefined,
  outer: string,
) {
  const step = Number(/^(?:[*?h]|\d+)\/(\d+)$/.exec(text)?.[1] ?? 1);
  if (step === 1 || (cycle !== undefined && cycle % step === 0)) return undefined;
  const shown = values.length > 5 ? [...values.slice(0, 2), '…', values.at(-1)] : values;
  return (
    `The step starts again each ${outer}, at ${unit} ${shown.join(', ')}, so the slots are not ` +
    `always ${step} ${unit}s apart. For even gaps, write "every ${step} ${unit}s".`
  );
}

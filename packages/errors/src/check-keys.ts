import { DulyError } from './duly-error.ts';
import { show } from './show.ts';
import { didYouMean } from './suggest.ts';

/** Refuses anything but an object whose keys are all in `known`. `what` names it in the message. */
export function checkKeys(
  what: string,
  value: unknown,
  known: readonly string[],
): asserts value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new DulyError(
      'INVALID_OPTION',
      `${what} must be an object with any of ${known.join(', ')}, but is ${show(value)}.`,
    );
  }
  for (const key of Object.keys(value)) {
    if (known.includes(key)) continue;
    const hint = didYouMean(key, known) || ` The options are ${known.join(', ')}.`;
    throw new DulyError('UNKNOWN_OPTION', `${what} has no option ${show(key)}.${hint}`);
  }
}

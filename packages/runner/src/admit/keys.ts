import { DulyError, messageOf, show } from '@duly/errors';

const MAX_KEY_LENGTH = 200;

/** Calls one of a job's key functions, and checks what it returns. `field` names the option. */
export function keyOf(
  getKey: (input: unknown) => string | number,
  input: unknown,
  field: string,
  job: string,
): string {
  let key: unknown;
  try {
    key = getKey(input);
  } catch (cause) {
    const message = `${field} of job ${show(job)} threw: ${messageOf(cause)}`;
    throw new DulyError('INVALID_INPUT', message, { cause });
  }
  const usable = typeof key === 'number' || typeof key === 'string';
  // Redis's JSON parser rejects lone surrogates.
  if (usable && String(key).length <= MAX_KEY_LENGTH) return String(key).toWellFormed();
  throw new DulyError(
    'INVALID_INPUT',
    `${field} of job ${show(job)} must return a number or a string of up to ${MAX_KEY_LENGTH} characters, but returned ${show(key)}.`,
  );
}

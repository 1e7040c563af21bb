import { DulyError, inContext, show } from '@duly/errors';

/** Refuses a rule. `within` puts the field and the whole text in front of the reason. */
export function refuse(reason: string): never {
  throw new DulyError('INVALID_WHEN', reason);
}

export function within<Result>(field: string, text: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw inContext(`${field} ${show(text)}`, error);
  }
}

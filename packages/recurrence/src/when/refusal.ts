import { DulyError, inContext, show } from '@duly/errors';

/** Throws the error for an invalid rule. `withContext` adds the option's name and text. */
export function refuse(reason: string): never {
  throw new DulyError('INVALID_WHEN', reason);
}

/** The result of `read`, or the `DulyError` that it throws. */
export function resultOrRefusal<Result>(read: () => Result): Result | DulyError {
  try {
    return read();
  } catch (error) {
    if (error instanceof DulyError) return error;
    throw error;
  }
}

export function isAccepted(read: () => unknown): boolean {
  return !(resultOrRefusal(read) instanceof DulyError);
}

export function withContext<Result>(field: string, text: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw inContext(`${field} ${show(text)}`, error);
  }
}

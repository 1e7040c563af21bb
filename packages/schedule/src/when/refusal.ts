import { DulyError } from '@duly/errors';

/** Refuses a rule. The caller that knows the field and the whole text puts them in front. */
export function refuse(reason: string): never {
  throw new DulyError('INVALID_WHEN', reason);
}

import { messageOf } from '@duly/errors';
import { checkFunction } from './checks.ts';
import { isPermanent, PermanentError } from './failures.ts';
import type { Handler } from './job.ts';

/**
 * One handler made of several, which run side by side. It waits for all, and gives their results
 * in order, or fails with all their errors. A retry runs every one of them again.
 */
export function allOf<Input, Shared>(
  ...handlers: Handler<Input, unknown, Shared>[]
): Handler<Input, unknown[], Shared> {
  for (const handler of handlers) checkFunction(handler, 'Each argument of allOf');
  return async (input, ctx) => {
    const settled = await Promise.allSettled(handlers.map(async (run) => run(input, ctx)));
    const errors = settled.flatMap((one) => (one.status === 'rejected' ? [one.reason] : []));
    if (errors.length === 0) {
      return settled.map((one) => (one.status === 'fulfilled' ? (one.value ?? null) : null));
    }
    const message = `${errors.length} of ${handlers.length} handlers failed: ${errors.map(messageOf).join('; ')}`;
    const joined = new AggregateError(errors, message);
    throw errors.every(isPermanent) ? new PermanentError(message, { cause: joined }) : joined;
  };
}

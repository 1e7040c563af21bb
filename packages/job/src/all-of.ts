import { checkFunction, messageOf } from '@duly/errors';
import { isPermanent, PermanentError } from './failures.ts';
import type { Handler } from './job.ts';

/**
 * Combines handlers into one that runs them concurrently. It waits for all of them, then returns
 * their results in order or throws all their errors. A retry runs every handler again.
 */
export function allOf<Input, Shared>(
  ...handlers: Handler<Input, unknown, Shared>[]
): Handler<Input, unknown[], Shared> {
  for (const handler of handlers) checkFunction(handler, 'Each argument of allOf');
  return async (input, ctx) => {
    const settled = await Promise.allSettled(handlers.map(async (run) => run(input, ctx)));
    const errors = settled.flatMap((result) =>
      result.status === 'rejected' ? [result.reason] : [],
    );
    if (errors.length === 0) {
      return settled.map((result) =>
        result.status === 'fulfilled' ? (result.value ?? null) : null,
      );
    }
    const message = `${errors.length} of ${handlers.length} handlers failed: ${errors.map(messageOf).join('; ')}`;
    const joined = new AggregateError(errors, message);
    throw errors.every(isPermanent) ? new PermanentError(message, { cause: joined }) : joined;
  };
}

import type { Handler, Middleware, RunContext } from '@duly/job';
import type { HandlerResult } from './outcome.ts';

/** Calls the handler inside its middleware. It never rejects. */
export async function invoke(
  middleware: readonly Middleware[],
  handler: Handler,
  input: unknown,
  ctx: RunContext,
): Promise<HandlerResult> {
  const callFrom = async (index: number): Promise<unknown> => {
    const wrapper = middleware[index];
    return wrapper ? wrapper(input, ctx, () => callFrom(index + 1)) : handler(input, ctx);
  };
  try {
    return { ok: true, value: await (middleware.length > 0 ? callFrom(0) : handler(input, ctx)) };
  } catch (thrown) {
    return { ok: false, thrown };
  }
}

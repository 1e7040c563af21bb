import { defineJob, PermanentError } from 'duly';
import { AGES, FAR, withoutStack } from './sample-data.ts';

/**
 * The jobs of the fixture of version 0.2. Their handlers call `did` with the name of each piece of
 * work, through which the writer makes that work fail or hang, and the tests record it.
 */
export function sampleJobs(did: (work: string) => unknown) {
  const step = (ctx, name: string, result: unknown, options?) =>
    ctx.step(
      name,
      async () => {
        await did(`${ctx.runId} ${name}`);
        return result;
      },
      options,
    );
  /** A job without steps, which returns its input. */
  const plain = (name: string, options = {}) =>
    defineJob({
      name,
      ...options,
      async run(input, ctx) {
        await did(ctx.runId);
        return input;
      },
    });

  const bill = defineJob({
    name: 'bill',
    async run(account: string, ctx) {
      await ctx.step('look up', () => void did(`bill ${account}`));
      if (account === 'closed') throw withoutStack(new PermanentError('The account is closed.'));
      return { account, cents: account === 'slow' ? await ctx.receive('amount') : 500 };
    },
  });
  const pipeline = defineJob({
    name: 'pipeline',
    async run(input: { since: Date }, ctx) {
      const accounts = await step(ctx, 'extract', ['ada', 'closed', 'slow']);
      const first = await ctx.receive('first', { topic: 'notes' });
      const bills = await ctx.callMany(
        'bill',
        accounts.map((account) => ({ job: bill, input: account })),
      );
      const second = await ctx.receive('second', { topic: 'notes' });
      await step(ctx, 'load', undefined);
      const outcomes = bills.map(({ result, error }) => result ?? error.message);
      return { year: input.since.getUTCFullYear(), notes: [first, second], outcomes };
    },
  });
  const sleeper = defineJob({
    name: 'sleeper',
    async run(length: string, ctx) {
      await step(ctx, 'before', 1);
      await ctx.sleep('nap', length === 'far' ? { at: FAR } : length);
      return step(ctx, 'after', 2);
    },
  });
  const twoSteps = (name: string, options = {}) =>
    defineJob({
      name,
      ...options,
      run: async (_, ctx) => [await step(ctx, 'one', 1), await step(ctx, 'two', 2)],
    });
  const approve = defineJob({
    name: 'approve',
    run: async (input, ctx) => ({ input, by: await ctx.receive('approval', { timeout: AGES }) }),
  });
  /** It awaits something other than a step while it waits, so it is suspended too soon. */
  const hasty = defineJob({
    name: 'hasty',
    run: (_, ctx) =>
      Promise.all([
        ctx.receive('go'),
        Promise.resolve(did('outside a step')).then(() => step(ctx, 'late', 1)),
      ]),
  });
  const ledger = defineJob({
    name: 'ledger',
    limits: { concurrency: 1, ordered: true, key: ({ account }) => account },
    async run({ waits }: { account: string; waits?: boolean }, ctx) {
      if (waits) await ctx.receive('go');
      await did(ctx.runId);
    },
  });
  const renderLimit = { limits: { name: 'renderer', concurrency: 1 }, queue: 'busy' };

  return {
    /** Their worker has stopped when the dump is made. */
    stopped: [
      ...[bill, pipeline, sleeper, approve, hasty, ledger, twoSteps('flaky')],
      ...['echo', 'archive', 'sync'].map((name) => plain(name)),
      plain('overrun', { timeout: '1s', retry: { delay: '30s', jitter: 0 } }),
      plain('export', { queue: 'exports', limits: { concurrency: 1 } }),
    ],
    mail: plain('mail', { queue: 'mail' }),
    /** Their worker is at work when the dump is made. */
    busy: [
      twoSteps('render', renderLimit),
      plain('thumbnail', renderLimit),
      plain('digest', { queue: 'busy' }),
      plain('migrate', { queue: 'busy', kind: 'critical' }),
    ],
  };
}

// The types that flow from a job to its callers. `pnpm typecheck` checks this file, and nothing runs it.
import {
  allOf,
  createProducer,
  declareJob,
  defineBatchJob,
  defineJob,
  every,
  type RunContext,
  type RunRecord,
} from 'duly';
import { startWorker } from 'duly/worker';
import { z } from 'zod';

type Equal<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Wanted>(): <Given>(
  value: Given,
  ...mismatch: Equal<Wanted, Given> extends true ? [] : [never]
) => void;

const report = defineJob({
  name: 'report',
  input: z.object({ team: z.string(), pages: z.number().default(1) }),
  limits: { concurrency: 1, key: (input) => input.team },
  middleware: [(input, _ctx, next) => (input.pages > 0 ? next() : undefined)],
  async run(input) {
    is<{ team: string; pages: number }>()(input);
    return { madeAt: new Date(), pages: input.pages };
  },
});
const ping = defineJob({ name: 'ping', run: () => 'pong' });
const square = defineJob({ name: 'square', run: (n: number) => n * n });
const both = defineJob({
  name: 'both',
  input: z.object({ team: z.string() }),
  run: allOf(
    ({ team }) => team.length,
    (input, ctx) => ctx.enqueue(report, input),
  ),
});
const query = defineJob({
  name: 'query',
  run: (sql: string, ctx: RunContext<{ db: string }>) => ctx.shared.db + sql,
});

const producer = createProducer();
const input = { team: 'ops' };
const when = every(2).weeks().on('mon').at('10:30');

is<{ madeAt: string; pages: number }>()(await (await producer.enqueue(report, input)).result());
is<unknown>()(await (await producer.enqueue('report', 1)).result());
is<string>()(await (await (await producer.group()).add(ping)).result());
const [first, second] = await producer.enqueueMany([{ job: square, input: 2 }, { job: ping }]);
is<[number, string]>()(await Promise.all([first.result(), second.result()]));
await producer.enqueueMany([1, 2].map((n) => ({ job: square, input: n })));
producer.on('failed', ({ error }) => is<string>()(error.message));

// A generic wrapper sees only a function's last overload, which must stay the one of version 0.1.
declare function wrap<Args extends unknown[], Result>(
  call: (...args: Args) => Result,
): (...args: Args) => Result;
is<RunRecord>()(await wrap(producer.runs.cancel)('id'));
is<{ count: number }>()(await wrap(producer.runs.retry)({ job: 'report' }));
is<{ count: number }>()(await producer.runs.cancel({ job: 'report' }));

const insert = defineBatchJob({
  name: 'insert',
  input: z.object({ team: z.string(), pages: z.number().default(1) }),
  tenant: ({ team }) => team,
  batch: { size: 10, window: '1s', key: ({ pages }) => pages },
  run: async (rows) => rows.map(({ pages }) => (pages > 0 ? { pages } : new Error('Empty.'))),
});
const flush = defineBatchJob({
  name: 'flush',
  batch: { size: 10, window: '1s' },
  run(_ids: number[]) {},
});
is<{ pages: number }>()(await (await producer.enqueue(insert, input)).result());
is<undefined>()(await (await producer.enqueue(flush, 1)).result());
// @ts-expect-error: a caller gives one input, and not a list
await producer.enqueue(flush, [1]);

defineJob({
  name: 'pipeline',
  async run(_input, ctx) {
    is<{ at: string }>()(await ctx.step('a', async () => ({ at: new Date() }), { timeout: '1s' }));
    is<unknown>()(await ctx.receive('b'));
    is<number>()(await ctx.receive('c', { schema: z.number() }));
    is<number | undefined>()(await ctx.receive('d', { schema: z.number(), timeout: '1d' }));
    is<string | undefined>()(await ctx.receive<string>('e', { timeout: '1d' }));
    is<{ pages: number }>()(await ctx.call('f', insert, input));
    const records = await ctx.callMany(
      'g',
      [input].map((one) => ({ job: insert, input: one })),
    );
    is<({ pages: number } | undefined)[]>()(records.map(({ result }) => result));
    // @ts-expect-error: the input is wrong
    await ctx.call('h', square, 'two');
    // @ts-expect-error: the input is another job's
    await ctx.callMany('i', [{ job: square, input }]);
    // @ts-expect-error: Duly chooses a child's id
    await ctx.call('j', report, input, { id: 'mine' });
  },
});

// @ts-expect-error: the input is missing
await producer.enqueue(report);
// @ts-expect-error: the input is wrong
await producer.enqueue(both, { team: 1 });
await producer.enqueueMany([
  { job: report, input },
  // @ts-expect-error: the input is another entry's
  { job: square, input },
]);
// @ts-expect-error: the input is wrong
await producer.after('1m', square, 'two');
// @ts-expect-error: the input is missing
await producer.schedules.set({ id: 'a', job: report, when });
// @ts-expect-error: the input is wrong
await producer.schedules.sync([{ id: 'a', job: square, input, when }], { source: 'app' });

await startWorker({
  jobs: [report, ping, query],
  shared: { db: 'main' },
  middleware: [(_input, ctx, next) => ctx.shared.db && next()],
  schedules: [
    { id: 'a', job: report, input, when },
    { id: 'b', job: ping, when, overlap: 'queue' },
    { id: 'c', job: 'elsewhere', input: 1, when },
  ],
});
await startWorker<{ db: string }>({ jobs: [query], schedules: [{ id: 'a', job: ping, when }] });
// @ts-expect-error: the job needs a shared context
await startWorker({ jobs: [query] });
// @ts-expect-error: the input is wrong
await startWorker({ jobs: [square], schedules: [{ id: 'a', job: square, input, when }] });

const invoice = declareJob({
  name: 'invoice',
  input: z.object({ due: z.date(), copies: z.number().default(1) }),
}).returns<{ url: string; madeAt: Date }>();
const made = { url: '', madeAt: new Date() };
const due = { due: new Date() };
is<{ url: string; madeAt: string }>()(await (await producer.enqueue(invoice, due)).result());
await producer.schedules.set({ id: 'a', job: invoice, input: due, when });
// @ts-expect-error: the input lacks `due`
await producer.enqueue(invoice, {});
const invoiceJob = defineJob({
  ...invoice,
  limits: { concurrency: 1, key: ({ copies }) => copies },
  async run(input, ctx) {
    is<{ due: Date; copies: number }>()(input);
    is<{ url: string; madeAt: string }>()(await ctx.call('again', invoice, input));
    return made;
  },
});
defineBatchJob({ ...invoice, batch: { size: 2, window: 1 }, run: (all) => all.map(() => made) });
// @ts-expect-error: the result lacks `madeAt`
defineJob({ ...invoice, run: () => ({ url: '' }) });
// @ts-expect-error: a worker needs the handler
await startWorker({ jobs: [invoice] });
await startWorker({ jobs: [invoiceJob], schedules: [{ id: 'a', job: invoice, input: due, when }] });

const double = declareJob<number>({ name: 'double' }).returns<number>();
is<number>()(await (await producer.enqueue(double, 2)).result());
is<unknown>()(await (await producer.enqueue(declareJob({ name: 'any' }))).result());
defineJob({ ...double, run: (n) => n * 2 });
// @ts-expect-error: the input is a number
await producer.enqueue(double, '2');
// @ts-expect-error: the handler must take a number
defineJob({ ...double, run: (text: string) => text.length });

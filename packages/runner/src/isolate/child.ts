import type { AnyJob } from '@duly/job';
import type { SentError, ToChild, ToParent } from './messages.ts';

/** Runs in the isolated thread or process, as text. So it uses nothing from outside itself. */
export function isolatedMain(load: NodeJS.Require): void {
  const threads: typeof import('node:worker_threads') = load('node:worker_threads');
  const { inspect }: typeof import('node:util') = load('node:util');
  const { pathToFileURL }: typeof import('node:url') = load('node:url');
  // A bundler would rewrite a plain `import()`.
  const importModule = new Function('file', 'return import(file)');
  const port = threads.parentPort;
  const send = (message: ToParent) => (port ? port.postMessage(message) : process.send?.(message));
  const controller = new AbortController();
  const replies = new Map<number, (reply: { value?: unknown; error?: SentError }) => void>();
  let calls = 0;
  Object.assign(globalThis, { [Symbol.for('duly.isolated')]: true });

  if (!port) {
    // The worker decides when this ends. If that is killed, a thread ends this even in a loop.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
    const watch = `setInterval(() => { if (process.ppid !== ${process.ppid}) process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL'); }, 250)`;
    new threads.Worker(watch, { eval: true, execArgv: [] }).unref();
  }

  const revive = ({ message, ...rest }: SentError) =>
    Object.assign(new Error(message), rest, { [Symbol.for('duly.error')]: true });

  function pack(thrown: unknown): SentError {
    const error = thrown as Partial<Error> & Record<string | symbol, unknown>;
    if (typeof error?.message !== 'string') {
      const what = typeof thrown === 'string' ? thrown : inspect(thrown);
      return {
        name: 'Error',
        message: `The handler threw something that is not an Error: ${what}`,
      };
    }
    return {
      name: String(error.name),
      message: error.message,
      stack: error.stack,
      code: typeof error.code === 'object' ? undefined : error.code,
      permanent: Symbol.for('duly.permanent') in error,
      retryAfter: error[Symbol.for('duly.retryAfter')] as number | undefined,
    };
  }

  const call = (path: string[], args: unknown[]) =>
    new Promise((resolve, reject) => {
      const id = calls++;
      send({ kind: 'call', id, path, args });
      replies.set(id, ({ value, error }) => (error ? reject(revive(error)) : resolve(value)));
    });
  const methods = (owner: string, names: string[], make = call) =>
    Object.fromEntries(
      names.map((name) => [name, (...args: unknown[]) => make([owner, name], args)]),
    );
  // Whatever cannot pass to the worker is sent as text, since logging must never throw.
  const tell = (path: string[], args: unknown[]) =>
    call(path, args).catch(() => call(['log', 'warn'], [inspect(args)]));

  async function run({ file, input, facts, schedule }: Extract<ToChild, { kind: 'start' }>) {
    if (/\.[cm]?tsx?$/.test(new URL(file).pathname)) {
      load('tsx/cjs/api').register();
      // The CommonJS build of this part of tsx cannot find its own hooks.
      const api = pathToFileURL(load.resolve('tsx/esm/api').replace(/cjs$/, 'mjs'));
      (await importModule(api.href)).register();
    }
    const module = await importModule(file);
    const exported = Object.values({ ...module.default, ...module }).flat() as AnyJob[];
    const job = exported.find((one) => one?.name === facts.job && typeof one.run === 'function');
    if (!job) {
      const message = `${file} does not export the job "${facts.job}", itself or in jobs. Export it, or correct isolate.file.`;
      throw Object.assign(new Error(message), { [Symbol.for('duly.permanent')]: true });
    }
    const parsed = await job.input?.['~standard'].validate(input);
    return job.run(parsed && !parsed.issues ? parsed.value : input, {
      ...facts,
      shared: undefined,
      signal: controller.signal,
      schedule: schedule && { ...schedule, ...methods('schedule', ['end', 'reschedule']) },
      log: methods('log', ['debug', 'info', 'warn', 'error'], tell),
      values: methods('values', ['get', 'set', 'increment', 'remove']),
      progress: (value: unknown) => tell(['progress'], [value]),
      publish: (...args: unknown[]) => void tell(['publish'], args),
      enqueue(other: string | AnyJob, ...args: unknown[]) {
        const { name, queue, priority } =
          typeof other === 'string' ? ({ name: other } as AnyJob) : other;
        return call(['enqueue'], [{ name, queue, priority }, ...args]);
      },
    } as unknown as Parameters<AnyJob['run']>[1]);
  }

  function done(value: unknown): void {
    try {
      send({ kind: 'done', value });
    } catch (error) {
      const message = `The result cannot be stored as JSON: ${(error as Error).message}`;
      send({
        kind: 'done',
        error: { name: 'DulyError', code: 'INVALID_RESULT', message, permanent: true },
      });
    }
  }

  const fail = (thrown: unknown) => send({ kind: 'done', error: pack(thrown) });
  process.on('uncaughtException', fail);
  (port ?? process).on('message', (message: ToChild) => {
    if (message.kind === 'start') run(message).then(done, fail);
    else if (message.kind === 'abort') controller.abort(revive(message.error));
    else {
      replies.get(message.id)?.(message);
      replies.delete(message.id);
    }
  });
}

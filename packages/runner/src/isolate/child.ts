import type { AnyJob } from '@duly/job';
import type { createDecoder } from './decode.ts';
import type { createEncoder } from './encode.ts';
import type { classSignature } from './encoded.ts';
import type { Outcome, ToChild, ToParent } from './messages.ts';
import type { unbufferOutput } from './output.ts';

/** The functions that an isolate's script puts in the global `Symbol.for('duly.isolated')`. */
export interface IsolateParts {
  classSignature: typeof classSignature;
  createDecoder: typeof createDecoder;
  createEncoder: typeof createEncoder;
  unbufferOutput: typeof unbufferOutput;
}

/**
 * The entry point of an isolate, which is the thread or process that runs one isolated attempt. It
 * imports the job, calls its handler, and forwards the handler's `ctx` calls to the worker.
 *
 * This function is sent to the isolate as text, so it uses nothing from outside itself.
 */
export function isolatedMain(load: NodeJS.Require): void {
  const threads: typeof import('node:worker_threads') = load('node:worker_threads');
  const { pathToFileURL }: typeof import('node:url') = load('node:url');
  // A bundler would rewrite a plain `import()`.
  const importModule = new Function('file', 'return import(file)');
  const port = threads.parentPort;
  const send = (message: ToParent) => (port ? port.postMessage(message) : process.send?.(message));
  const controller = new AbortController();
  const replies = new Map<number, (reply: Outcome) => void>();
  let calls = 0;
  const parts: IsolateParts = Reflect.get(globalThis, Symbol.for('duly.isolated'));
  const encode = parts.createEncoder(load('node:util'), parts.classSignature);
  const decode = parts.createDecoder(parts.classSignature);
  parts.unbufferOutput(load);

  if (!port) {
    // The worker decides when this process ends, so signals are ignored. If the worker is killed, a
    // watchdog thread kills this process, even while the handler is in an endless loop.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
    const watchdog = `setInterval(() => { if (process.ppid !== ${process.ppid}) process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL'); }, 250)`;
    new threads.Worker(watchdog, { eval: true, execArgv: [] }).unref();
  }

  /** Calls a method of the real context in the worker, and resolves to its result. */
  const call = (path: string[], args: unknown[]) =>
    new Promise((resolve, reject) => {
      const id = calls++;
      send({ kind: 'call', id, path, args: encode(args) });
      replies.set(id, ({ threw, value }) => (threw ? reject : resolve)(decode(value)));
    });
  /** Calls a method that returns no promise, such as `ctx.log.info`. A failure is logged. */
  function callWithoutWaiting(path: string[], args: unknown[]): void {
    call(path, args).catch((error) =>
      call(['log', 'warn'], [`ctx.${path.join('.')} failed: ${error?.message}`]),
    );
  }
  const methods = (owner: string, names: string[], forward: typeof callWithoutWaiting = call) =>
    Object.fromEntries(
      names.map((name) => [name, (...args: unknown[]) => forward([owner, name], args)]),
    );

  /** Functions cannot be sent to the worker, so this applies the job's schema and its `tenant`. */
  async function enqueue(job: string | AnyJob, input: unknown, options?: { tenant?: unknown }) {
    if (typeof job !== 'object' || !(job?.input || job?.tenant))
      return call(['enqueue'], [job, input, options]);
    const parsed = (await job.input?.['~standard'].validate(input)) ?? { value: input };
    const getTenant = !parsed.issues && options?.tenant === undefined && job.tenant;
    const tenant =
      (typeof getTenant === 'function'
        ? getTenant((parsed as { value: unknown }).value)
        : getTenant) ?? false;
    const sent = {
      ...job,
      input: undefined,
      tenant: tenant === false ? undefined : String(tenant),
    };
    return call(['enqueue'], [sent, input, options, parsed.issues]);
  }

  async function run({ file, input, facts, schedule }: Extract<ToChild, { kind: 'start' }>) {
    if (/\.[cm]?tsx?$/.test(new URL(file).pathname)) {
      load('tsx/cjs/api').register();
      // The CommonJS build of this part of tsx cannot find its own hooks.
      const api = pathToFileURL(load.resolve('tsx/esm/api').replace(/cjs$/, 'mjs'));
      (await importModule(api.href)).register();
    }
    const module = await importModule(file);
    const exported = Object.values({ ...module.default, ...module }).flat() as AnyJob[];
    const job = exported.find(
      (candidate) => candidate?.name === facts.job && typeof candidate.run === 'function',
    );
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
      log: methods('log', ['debug', 'info', 'warn', 'error'], callWithoutWaiting),
      values: methods('values', ['get', 'set', 'increment', 'remove']),
      progress: (value: unknown) => call(['progress'], [value]),
      publish: (...args: unknown[]) => callWithoutWaiting(['publish'], args),
      enqueue,
    } as unknown as Parameters<AnyJob['run']>[1]);
  }

  const done = (value: unknown) => send({ kind: 'done', threw: false, value: encode(value) });
  const fail = (thrown: unknown) => send({ kind: 'done', threw: true, value: encode(thrown) });
  process.on('uncaughtException', fail);
  (port ?? process).on('message', (message: ToChild) => {
    if (message.kind === 'start') run(message).then(done, fail);
    else if (message.kind === 'abort') controller.abort(decode(message.reason));
    else {
      replies.get(message.id)?.(message);
      replies.delete(message.id);
    }
  });
}

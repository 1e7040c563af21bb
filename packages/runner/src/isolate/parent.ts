import util from 'node:util';
import { DulyError } from '@duly/errors';
import {
  type AnyJob,
  type EnqueueOptions,
  type Handler,
  type JobPolicy,
  PermanentError,
  type RunContext,
} from '@duly/job';
import { setLongTimeout } from '@duly/runtime';
import { createDecoder } from './decode.ts';
import { createEncoder } from './encode.ts';
import { classSignature } from './encoded.ts';
import type { Outcome, ToParent } from './messages.ts';
import { moduleUrl } from './module-url.ts';
import { openProcess, openThread } from './open.ts';

/** How long an isolated handler has to end after an abort, before it is killed. */
export const KILL_AFTER_MS = 500;

type Call = Extract<ToParent, { kind: 'call' }>;

const encode = createEncoder(util, classSignature);
const decode = createDecoder(classSignature);

/** A module that starts a worker when it is loaded would start one in every isolate. */
export function refuseInIsolate(): void {
  if (!(Symbol.for('duly.isolated') in globalThis)) return;
  throw new PermanentError(
    'The module of an isolated job calls startWorker when it is loaded. Move the job to a module of its own, and set isolate.file to that module.',
  );
}

/** Runs the job's handler in a new thread or process, and settles only after that has exited. */
export function isolatedHandler(
  { file, in: mode }: NonNullable<JobPolicy['isolate']>,
  storedInput: unknown,
): Handler {
  return async (_, ctx) => {
    ctx.signal.throwIfAborted();
    let done: Outcome | undefined;
    const isolate = (mode === 'thread' ? openThread : openProcess)((message) => {
      // A library in the handler may post messages of its own, of any shape.
      if (message?.kind === 'done') {
        done ??= message;
        isolate.kill();
      } else if (message?.kind === 'call') {
        const reply = (threw: boolean) => (value: unknown) =>
          isolate.send({ kind: 'reply', id: message.id, threw, value: encode(value) });
        callContext(ctx, message).then(reply(false), reply(true));
      }
    });
    let cancelKill: (() => void) | undefined;
    const abort = () => {
      isolate.send({ kind: 'abort', reason: encode(ctx.signal.reason) });
      cancelKill = setLongTimeout(KILL_AFTER_MS, isolate.kill);
    };
    ctx.signal.addEventListener('abort', abort);
    const { schedule } = ctx;
    const { job, queue, runId, attempt, dueAt, scheduleId, parentId, groupId, tenant } = ctx;
    isolate.send({
      kind: 'start',
      file: moduleUrl(file),
      input: storedInput,
      facts: { job, queue, runId, attempt, dueAt, scheduleId, parentId, groupId, tenant },
      schedule: schedule && { wave: schedule.wave, waves: schedule.waves },
    });

    const exitReason = await isolate.ended;
    ctx.signal.removeEventListener('abort', abort);
    cancelKill?.();
    if (!done) {
      throw new DulyError('RUN_INTERRUPTED', `The isolated handler did not return. ${exitReason}`);
    }
    const value = decode(done.value);
    if (done.threw) throw value;
    return value;
  };
}

/** Performs a `ctx` call that the isolate has forwarded. */
async function callContext(ctx: RunContext, { path, args: encoded }: Call): Promise<unknown> {
  const args = decode(encoded) as unknown[];
  if (path[0] === 'enqueue') {
    const [job, input, options, issues] = args as [AnyJob, unknown, EnqueueOptions, []?];
    // The isolate has validated the input. If it found issues, this stand-in schema reports them.
    const schema = { '~standard': { version: 1, vendor: 'duly', validate: () => ({ issues }) } };
    return ctx.enqueue(issues ? ({ ...job, input: schema } as AnyJob) : job, input, options);
  }
  const method = path.reduce<unknown>((owner, key) => Reflect.get(owner as object, key), ctx);
  return (method as (...args: unknown[]) => unknown)(...args);
}

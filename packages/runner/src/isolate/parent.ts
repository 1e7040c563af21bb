import { pathToFileURL } from 'node:url';
import { DulyError, messageOf } from '@duly/errors';
import {
  type Handler,
  type JobPolicy,
  PermanentError,
  RetryError,
  type RunContext,
} from '@duly/job';
import { alarm, defined } from '@duly/producer';
import type { LoadedJob } from '../jobs.ts';
import type { SentError, ToParent } from './messages.ts';
import { openProcess, openThread } from './open.ts';

/** How long an isolated handler has to heed its signal. */
export const KILL_AFTER_MS = 500;

type Call = Extract<ToParent, { kind: 'call' }>;
type Jobs = Map<string, LoadedJob>;

/** A module that starts a worker when it is loaded would start one in every isolate. */
export function refuseInIsolate(): void {
  if (!(Symbol.for('duly.isolated') in globalThis)) return;
  throw new PermanentError(
    'The module of an isolated job calls startWorker when it is loaded. Put the job in a module of its own, and name that in isolate.file.',
  );
}

/** A handler that does the job's own in a new thread or process, and ends only once that has. */
export function isolatedHandler(
  { file, in: place }: NonNullable<JobPolicy['isolate']>,
  storedInput: unknown,
  jobs: Jobs,
): Handler {
  return async (_, ctx) => {
    ctx.signal.throwIfAborted();
    let done: Extract<ToParent, { kind: 'done' }> | undefined;
    const isolate = (place === 'thread' ? openThread : openProcess)((message) => {
      if (message.kind === 'done') {
        done ??= message;
        isolate.kill();
      } else if (message.kind === 'call') {
        answer(ctx, message, jobs).then(
          (value) => isolate.send({ kind: 'reply', id: message.id, value }),
          (error) => isolate.send({ kind: 'reply', id: message.id, error: pack(error) }),
        );
      }
    });
    let callOffKill: (() => void) | undefined;
    const abort = () => {
      isolate.send({ kind: 'abort', error: pack(ctx.signal.reason) });
      callOffKill = alarm(KILL_AFTER_MS, isolate.kill);
    };
    ctx.signal.addEventListener('abort', abort);
    const { schedule } = ctx;
    const { job, queue, runId, attempt, dueAt, scheduleId, parentId, groupId } = ctx;
    isolate.send({
      kind: 'start',
      file: moduleUrl(file),
      input: storedInput,
      facts: { job, queue, runId, attempt, dueAt, scheduleId, parentId, groupId },
      schedule: schedule && { wave: schedule.wave, waves: schedule.waves },
    });

    const how = await isolate.ended;
    ctx.signal.removeEventListener('abort', abort);
    callOffKill?.();
    if (!done)
      throw new DulyError('RUN_INTERRUPTED', `The isolated handler did not return. ${how}`);
    if (done.error) throw revive(done.error);
    return done.value;
  };
}

/** A module that a worker has reloaded has tsx's mark in its URL, which no other loader heeds. */
function moduleUrl(file: string): string {
  const url = file.startsWith('file:') ? new URL(file) : pathToFileURL(file);
  url.searchParams.delete('tsx-namespace');
  return url.href;
}

async function answer(ctx: RunContext, { path, args }: Call, jobs: Jobs): Promise<unknown> {
  if (path[0] === 'enqueue') {
    const [{ name, ...route }, input, options] = args as [{ name: string }, unknown, object?];
    return ctx.enqueue(jobs.get(name)?.job ?? name, input, { ...defined(route), ...options });
  }
  const method = path.reduce<unknown>((owner, key) => Reflect.get(owner as object, key), ctx);
  return (method as (...args: unknown[]) => unknown)(...args);
}

function pack(error: unknown): SentError {
  const { name = 'Error', code } = error as Partial<DulyError>;
  return { name, code, message: messageOf(error) };
}

function revive({ message, permanent, retryAfter, ...rest }: SentError): Error {
  if (permanent) return Object.assign(new PermanentError(message), rest);
  if (retryAfter === undefined) return Object.assign(new Error(message), rest);
  return Object.assign(new RetryError(message, { after: retryAfter }), rest);
}

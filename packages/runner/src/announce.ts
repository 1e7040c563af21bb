import type { Logger } from '@duly/job';
import { type DulyEvent, defined, type EventType } from '@duly/producer';
import { formatDuration } from '@duly/schedule';
import type { StoredRun } from '@duly/store';
import type { Judgement } from './attempt/judge.ts';

type Run = Pick<StoredRun, 'runId' | 'job' | 'queue' | 'data' | 'attemptsMade'>;

/** The fields that every event of a run has. */
export function aboutRun({ runId, job, queue, data }: Run, now: number) {
  const about = { at: new Date(now), runId, job, queue, dueAt: new Date(data.dueAt) };
  return data.scheduleId === undefined ? about : { ...about, scheduleId: data.scheduleId };
}

/** An event of an attempt. It is built without spreading, since every run makes two. */
export function attemptEvent<T extends EventType, More extends object>(
  type: T,
  run: Run,
  now: number,
  more: More,
) {
  const { runId, job, queue, data } = run;
  const [at, dueAt, attempt] = [new Date(now), new Date(data.dueAt), run.attemptsMade + 1];
  const event = { type, at, runId, job, queue, dueAt, attempt, scheduleId: data.scheduleId };
  return Object.assign(event, more);
}

/** The event for the end of an attempt. */
export function endEvent(run: Run, now: number, end: Judgement, duration: number): DulyEvent {
  if (end.status === 'cancelled') {
    return { type: end.status, ...aboutRun(run, now), reason: end.reason };
  }
  if (end.status === 'succeeded') return attemptEvent(end.status, run, now, { duration });
  const { error } = end;
  if (end.status === 'failed') return attemptEvent(end.status, run, now, { duration, error });
  return attemptEvent(end.status, run, now, { duration, error, wait: end.wait });
}

/** A worker's log is its events in words. Inputs and results stay out of it. */
export function logEvent(logger: Logger, event: DulyEvent): void {
  if (event.type === 'message' || event.type === 'progress' || event.type === 'enqueued') return;
  const { job, runId, scheduleId } = event;
  if (event.type === 'started') {
    const { attempt, lateness } = event;
    logger.debug({ job, runId, scheduleId, attempt, lateness }, 'Run started.');
    return;
  }
  if (event.type === 'succeeded') {
    const { attempt, duration } = event;
    logger.info({ job, runId, scheduleId, attempt, duration }, 'Run succeeded.');
    return;
  }
  const { type: _, at: __, ...rest } = event;
  const fields = defined({ ...rest, reason: undefined });
  if (event.type === 'failed') logger.error(fields, `Run failed: ${event.error?.message}`);
  else if (event.type === 'retrying') {
    const next = `The run starts again in ${formatDuration(event.wait)}`;
    const error = { ...event.error, stack: undefined };
    logger.warn({ ...fields, error }, `Attempt ${event.attempt} did not succeed. ${next}.`);
  } else if (event.type === 'slow') {
    logger.warn(fields, `Run has passed its expected ${formatDuration(event.expectedDuration)}.`);
  } else {
    const level = event.type === 'held' ? 'debug' : event.type === 'missed' ? 'warn' : 'info';
    logger[level](fields, `${runId ? 'Run' : 'Slot'} ${event.type}. ${event.reason}`);
  }
}

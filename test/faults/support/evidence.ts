// Reads what Redis has recorded, in the form that the checker takes.
import { toRunId } from '@duly/store';
import { Cluster, Redis } from 'ioredis';
import { onTestFinished } from 'vitest';

export const isFinished = ({ state, running }) => state === 'finished' && !running;

/** Adds its history to a planned schedule. */
export async function readSchedule(duly, schedule) {
  // A busy machine may store a schedule well after `startAt`. It has no slots before then.
  const { createdAt, startAt } = await duly.producer.schedules.get(schedule.id);
  const slots = schedule.slots.filter((slot) => createdAt - startAt < 1000 || slot > createdAt);
  return { ...schedule, slots, history: await duly.history(schedule.id) };
}

/** Returns a list of the one pipeline, which is empty if its run has been trimmed. */
export async function readPipeline({ producer: { runs } }, id) {
  const record = await runs.get(id);
  if (!record) return [];
  const steps = await runs.steps(id);
  const calls = steps.filter(({ status, children }) => status === 'waiting' && children);
  const awaited = await Promise.all(
    calls.flatMap(({ children }) => children).map((child) => runs.get(child)),
  );
  return [{ id, record, steps, awaited }];
}

/**
 * Returns a function that lists the runs added since its last call. It reads BullMQ's event streams,
 * which outlast the runs that `keep` trims, and hold about 10,000 events each.
 */
export function addedRunsReader({ redis, prefix }) {
  const client = redis instanceof Cluster ? redis.duplicate() : new Redis(redis);
  client.on('error', () => {});
  onTestFinished(() => client.disconnect());
  const starts = { default: '-', elsewhere: '-' };
  return async () => {
    const read = (queue) =>
      client.xrange(`${prefix}:{${prefix}/${queue}}:${queue}:events`, starts[queue], '+');
    const queues = Object.keys(starts);
    const streams = await Promise.all(queues.map(read));
    return streams.flatMap((events, index) => {
      if (events.length > 0) starts[queues[index]] = `(${events.at(-1)[0]}`;
      return events.flatMap(([, [, event, , jobId]]) => (event === 'added' ? toRunId(jobId) : []));
    });
  };
}

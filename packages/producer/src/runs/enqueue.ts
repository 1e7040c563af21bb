import { randomUUID } from 'node:crypto';
import { checkKeys, inContext } from '@duly/errors';
import { checkList, DEFAULT_QUEUE } from '@duly/job';
import { chunks, type NewRun, type RunData } from '@duly/store';
import type { Core } from '../core.ts';
import { ENQUEUE_OPTIONS, type Request, readOptions } from './request.ts';
import { Run } from './run.ts';
import { traceEnqueue } from './trace.ts';

type Origin = Pick<RunData, 'parentId' | 'groupId'>;

const ENTRY_KEYS = ['job', 'input', ...ENQUEUE_OPTIONS];
const HOUR = 3_600_000;
const CHUNK = 250;
/** Redis stores one chunk while this process prepares the next. */
const CHUNKS_UNDER_WAY = 3;

export async function enqueue(core: Core, request: Request, origin?: Origin): Promise<Run> {
  return addRun(core, await planRun(core, request, origin));
}

/** Every entry is checked before any is stored. */
async function readRequests(entries: unknown): Promise<Request[]> {
  const requests: Request[] = [];
  for (const [index, entry] of checkList(entries, 'The runs').entries()) {
    try {
      checkKeys('A run', entry, ENTRY_KEYS);
      requests.push(await readOptions(entry.job, entry.input, entry));
    } catch (error) {
      throw inContext(`Entry ${index}`, error);
    }
  }
  return requests;
}

export async function enqueueMany(core: Core, entries: unknown): Promise<Run[]> {
  const sent: Promise<Run[]>[] = [];
  for (const requests of chunks(await readRequests(entries), CHUNK)) {
    await sent.at(-CHUNKS_UNDER_WAY);
    const adding = Promise.all(requests.map((request) => enqueue(core, request)));
    // The failure is reported when its turn comes to be awaited.
    adding.catch(() => {});
    sent.push(adding);
  }
  return (await Promise.all(sent)).flat();
}

/** Settles where and when the run goes. */
export async function planRun(core: Core, request: Request, origin?: Origin): Promise<NewRun> {
  const { name, id, input, delay, at, startWithin, unique } = request;
  const clock = core.store.clock.stale ? await core.store.freshClock() : core.store.clock;
  const route = request.route ?? (await core.routes.load(name));
  const now = clock.now();
  const dueAt = at ?? (delay > 0 ? clock.latest() + delay : now);
  const claimed = id === undefined ? undefined : true;
  return {
    runId: id ?? randomUUID(),
    job: name,
    queue: request.queue ?? route?.queue ?? DEFAULT_QUEUE,
    priority: request.priority ?? route?.priority ?? 0,
    data: {
      input,
      dueAt,
      startWithin,
      claimed,
      parentId: origin?.parentId,
      groupId: origin?.groupId,
    },
    now,
    notBefore: dueAt,
    unique,
  };
}

export function addRun(core: Core, planned: NewRun): Promise<Run> {
  return traceEnqueue(planned, (traced) => storeRun(core, traced));
}

async function storeRun(core: Core, planned: NewRun): Promise<Run> {
  const { runs } = core.store;
  const { run, isNew, ended } = planned.data.claimed
    ? await claim(core, planned)
    : { run: planned, isNew: true, ended: false };
  if (ended) return new Run(core, run);
  const runId = await runs.add(run);
  if (isNew && runId === run.runId) {
    const { job, queue, now, data } = run;
    core.events.emit({
      type: 'enqueued',
      at: new Date(now),
      runId,
      job,
      queue,
      dueAt: new Date(data.dueAt),
    });
  }
  return new Run(core, { runId, queue: run.queue });
}

/** A run whose claim is open is added again, in case the first call died between the two. */
async function claim({ store }: Core, planned: NewRun) {
  const { claim, isNew } = await store.claims.take(planned);
  const run = { ...planned, queue: claim.queue };
  if (claim.ending) return { run, isNew, ended: true };
  // A finished run can be kept for longer than its id is.
  for (const old of await store.runs.find(run.runId)) {
    if ((old.finishedAt ?? Infinity) < claim.claimedAt - HOUR) await store.runs.remove(old);
  }
  return { run, isNew, ended: false };
}

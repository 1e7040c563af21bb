import { randomUUID } from 'node:crypto';
import { DEFAULT_QUEUE } from '@duly/job';
import { chunks, type NewRun, type RunData } from '@duly/store';
import type { Core } from '../core.ts';
import { type Request, readRequests } from './request.ts';
import { Run } from './run.ts';
import { traceEnqueue } from './trace.ts';

type Origin = Pick<RunData, 'parentId' | 'groupId'>;

const HOUR = 3_600_000;
const CHUNK = 250;
/** Redis stores one chunk while this process prepares the next. */
const CHUNKS_UNDER_WAY = 3;

export async function enqueue(core: Core, request: Request, origin?: Origin): Promise<Run> {
  return (await addRuns(core, await planRuns(core, [request], origin)))[0] as Run;
}

/** Every entry is checked before any is stored. */
export async function enqueueMany(core: Core, entries: unknown): Promise<Run[]> {
  const sent: Promise<Run[]>[] = [];
  for (const requests of chunks(await readRequests(entries), CHUNK)) {
    await sent.at(-CHUNKS_UNDER_WAY);
    const adding = addRuns(core, await planRuns(core, requests));
    // The failure is reported when its turn comes to be awaited.
    adding.catch(() => {});
    sent.push(adding);
  }
  return (await Promise.all(sent)).flat();
}

/** Settles where and when the runs go. */
export async function planRuns(
  core: Core,
  requests: Request[],
  origin?: Origin,
): Promise<NewRun[]> {
  const clock = core.store.clock.stale ? await core.store.freshClock() : core.store.clock;
  const byName = requests.filter(({ route }) => !route);
  if (byName.length > 0) await core.routes.load(byName.map(({ name }) => name));
  const [now, latest] = [clock.now(), clock.latest()];
  return requests.map((request) => {
    const { name, id, input, delay, at, startWithin, unique } = request;
    const route = request.route ?? core.routes.known(name);
    const dueAt = at ?? (delay > 0 ? latest + delay : now);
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
  });
}

export function addRuns(core: Core, planned: NewRun[]): Promise<Run[]> {
  return traceEnqueue(planned, async (runs) => {
    if (runs.some(({ data }) => data.claimed)) {
      return Promise.all(runs.map((run) => claimAndAdd(core, run)));
    }
    return addNew(core, runs);
  });
}

/** A run whose claim is open is added again, in case the first call died between the two. */
async function claimAndAdd(core: Core, planned: NewRun): Promise<Run> {
  const { claims, runs } = core.store;
  if (!planned.data.claimed) return (await addNew(core, [planned]))[0] as Run;
  const { claim, isNew } = await claims.take(planned);
  const run = { ...planned, queue: claim.queue };
  if (claim.ending) return new Run(core, run);
  // A finished run can be kept for longer than its id is.
  for (const old of await runs.find(run.runId)) {
    if ((old.finishedAt ?? Infinity) < claim.claimedAt - HOUR) await runs.remove(old);
  }
  if (isNew) return (await addNew(core, [run]))[0] as Run;
  return new Run(core, { runId: await runs.add(run), queue: run.queue });
}

function addNew(core: Core, runs: NewRun[]): Promise<Run[]> {
  const adding = core.store.runs
    .addAll(runs)
    .then((ids) => runs.map((run, index) => added(core, run, ids[index] as string)));
  return core.events.expect(runs, adding);
}

/** `runId` is an earlier run's if that holds this one's key. */
function added(core: Core, run: NewRun, runId: string): Run {
  const { job, queue, now, data } = run;
  if (runId === run.runId) {
    const [at, dueAt] = [new Date(now), new Date(data.dueAt)];
    core.events.emit({ type: 'enqueued', at, runId, job, queue, dueAt });
  }
  return new Run(core, { runId, queue });
}

import { LISTS, type List, type Place, type PlacedRun, type Store } from '@duly/store';
import { z } from 'zod';

const offset = z.number().int().min(0);

/** After an open run: its list and offset. After a finished one: its rank, and each list's offset. */
export const Position = z.union([
  z.object({ list: offset, offset }),
  z.object({ rank: z.tuple([z.number(), z.string()]), offsets: z.array(offset) }),
]);
export type Position = z.infer<typeof Position>;

interface Source {
  queue: string;
  list: List;
  place: Place;
}

type Step = { run: PlacedRun; position: Position };

const MAX_READ = 250;

/**
 * Open runs first, place by place, and then finished ones, newest first. BullMQ pages by offset,
 * so an open run that moves meanwhile may be given twice or not at all. No finished one comes twice.
 */
export async function* walkRuns(
  store: Store,
  queues: string[],
  places: Place[],
  from: Position | undefined,
  size: number,
): AsyncGenerator<Step> {
  const sources = places.flatMap((place) =>
    queues.flatMap((queue) => LISTS[place].map((list) => ({ queue, list, place }))),
  );
  const finished = sources.filter(({ place }) => place === 'completed' || place === 'failed');
  const open = sources.filter((source) => !finished.includes(source));
  if (!from || 'list' in from) {
    for (let list = from?.list ?? 0; list < open.length; list++) {
      const start = list === from?.list ? from.offset : 0;
      for await (const [run, next] of read(store, open[list] as Source, start, size)) {
        yield { run, position: { list, offset: next } };
      }
    }
  }
  yield* merge(store, finished, from && 'rank' in from ? from : undefined, size);
}

async function* merge(
  store: Store,
  sources: Source[],
  from: Extract<Position, { rank: unknown }> | undefined,
  size: number,
): AsyncGenerator<Step> {
  const offsets = sources.map((_, index) => from?.offsets[index] ?? 0);
  const readers = sources.map((source, index) => read(store, source, offsets[index] ?? 0, size));
  const heads = await Promise.all(readers.map(async (reader) => (await reader.next()).value));
  let floor = from?.rank;
  for (;;) {
    let best = -1;
    for (const [index, head] of heads.entries()) {
      const leader = heads[best];
      if (head && (!leader || isBefore(rankOf(head[0]), rankOf(leader[0])))) best = index;
    }
    const head = heads[best];
    if (!head) return;
    const [run, next] = head;
    offsets[best] = next;
    heads[best] = (await readers[best]?.next())?.value;
    // Runs that have finished since push the others to later offsets.
    if (floor && !isBefore(floor, rankOf(run))) continue;
    floor = rankOf(run);
    yield { run, position: { rank: floor, offsets: [...offsets] } };
  }
}

async function* read(store: Store, { queue, list, place }: Source, from: number, size: number) {
  let start = from;
  for (let limit = Math.min(size, MAX_READ); ; limit = MAX_READ) {
    const runs = await store.runs.page(queue, list, start, limit);
    for (const run of runs) {
      start++;
      if (run) yield [{ ...run, place }, start] as [PlacedRun, number];
    }
    if (runs.length < limit) return undefined;
  }
}

type Rank = [finishedAt: number, id: string];

function rankOf({ finishedAt = 0, sortKey }: PlacedRun): Rank {
  return [finishedAt, sortKey];
}

function isBefore([time, id]: Rank, [otherTime, otherId]: Rank): boolean {
  return time > otherTime || (time === otherTime && id > otherId);
}

import { type Applied, type Engine, Run, scanIds } from '@duly/engine';
import { checkKeys, checkName, DulyError, show } from '@duly/errors';
import { type Duration, parseDuration } from '@duly/recurrence';
import { assertExists, type Mutation, runNow, STATES, type WorkingState } from '@duly/scheduling';
import type { Index } from '@duly/store';

/** Selects schedules by tag, or all of them. They are changed in chunks, not atomically. */
export type Selector = { tag: string } | { all: true };

/** Options for `schedules.runNow` with a selector. */
export interface RunNowOptions {
  /** Delays each run by this much more than the one before. Default 0. */
  gap?: Duration;
}

export function isSelector(target: unknown): target is Selector {
  return typeof target === 'object' && target !== null;
}

/**
 * Applies a mutation to the schedule with this id, or to each selected schedule that passes
 * `applies`. An unknown id is an error, but a tag that no schedule has is not.
 */
export async function* updateEach<T>(
  engine: Engine,
  target: string | Selector,
  mutationFor: (index: number) => Mutation<T>,
  applies: (working: WorkingState) => boolean = () => true,
): AsyncGenerator<Applied<T>> {
  if (!isSelector(target)) {
    yield await updateOne(engine, target, mutationFor(0));
    return;
  }
  let count = 0;
  for await (const ids of scanIds(engine.store, indexOf(target))) {
    const changes = ids.map((id) => {
      const mutation = mutationFor(count++);
      const ifApplies = (working: WorkingState) =>
        working.exists && applies(working) ? [mutation(working)] : [];
      return { id, mutation: ifApplies };
    });
    for (const { value, ...rest } of await engine.repository.updateManyAndWait(changes)) {
      if (value.length > 0) yield { value: value[0] as T, ...rest };
    }
  }
}

/** Applies a mutation to one schedule, which must exist. */
export function updateOne<T>(
  engine: Engine,
  id: unknown,
  mutation: Mutation<T>,
): Promise<Applied<T>> {
  return engine.repository.updateAndWait(checkName(id, "The schedule's id"), (working) => {
    assertExists(working);
    return mutation(working);
  });
}

export async function runEachNow(
  engine: Engine,
  target: string | Selector,
  options: RunNowOptions = {},
) {
  checkKeys('runNow', options, ['gap']);
  const gap = parseDuration(options.gap ?? 0, 'gap');
  const runs: Run[] = [];
  const mutationFor = (index: number) => (working: WorkingState) => runNow(working, index * gap);
  const isRunnable = ({ plan }: WorkingState) => plan !== undefined;
  for await (const { value } of updateEach(engine, target, mutationFor, isRunnable)) {
    runs.push(new Run(engine, value));
  }
  return runs;
}

function indexOf(selector: Selector): Index {
  checkKeys('A selector', selector as unknown, ['tag', 'all']);
  const { tag, all } = selector as { tag?: unknown; all?: unknown };
  if (tag !== undefined && all === undefined) return { tag: checkName(tag, 'tag') };
  if (all === true && tag === undefined) return { states: STATES };
  throw new DulyError(
    'INVALID_OPTION',
    `${show(selector)} is not a valid selector. Give an id, { tag } or { all: true }.`,
  );
}

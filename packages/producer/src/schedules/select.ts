import {
  type Applied,
  CallRecorder,
  type Engine,
  type RecordOptions,
  Run,
  scanIds,
} from '@duly/engine';
import { checkKeys, checkName, DulyError, show } from '@duly/errors';
import { type Duration, parseDuration } from '@duly/recurrence';
import {
  assertExists,
  type Mutation,
  type PendingRun,
  runNow,
  STATES,
  type WorkingState,
} from '@duly/scheduling';
import type { Index } from '@duly/store';

/** Selects schedules by tag, or all of them. They are changed in chunks, not atomically. */
export type Selector = { tag: string } | { all: true };

/** Options for `schedules.runNow` with a selector. */
export interface RunNowOptions {
  /** Delays each run by this much more than the one before. Default 0. */
  gap?: Duration;
}

/** How a call appears in the change log. `name` is the method of `producer.schedules`. */
export interface LoggedCall<T> extends Pick<RecordOptions<T>, 'describe'> {
  name: string;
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
  call: LoggedCall<T>,
  mutationFor: (index: number) => Mutation<T>,
  applies: (working: WorkingState) => boolean = () => true,
): AsyncGenerator<Applied<T>> {
  if (!isSelector(target)) {
    yield await updateOne(engine, target, call, mutationFor(0));
    return;
  }
  const index = indexOf(target);
  const recorder = selectionRecorder(engine, call, 'tag' in index ? index.tag : undefined);
  let count = 0;
  for await (const ids of scanIds(engine.store, index)) {
    const changes = ids.map((id) => {
      const mutation = mutationFor(count++);
      const ifApplies = (working: WorkingState) =>
        working.exists && applies(working) ? [mutation(working)] : [];
      return { id, mutation: ifApplies };
    });
    const applied = await engine.repository.updateManyAndWait(changes, { recorder });
    for (const { value, ...rest } of applied) {
      if (value.length > 0) yield { value: value[0] as T, ...rest };
    }
  }
}

/** The mutation's result is in a list, which is empty if the call left the schedule out. */
function selectionRecorder<T>(engine: Engine, { name, describe }: LoggedCall<T>, tag?: string) {
  const selection = tag === undefined ? 'all schedules' : `the tag ${tag}`;
  return new CallRecorder<T[]>(engine.changes.attribute(`schedules.${name}Many`), {
    describe(values, compared, working) {
      if (values.length === 0) return undefined;
      const details = describe ? describe(values[0] as T, compared, working) : compared;
      return (
        details && { ...details, detail: [selection, details.detail].filter(Boolean).join(': ') }
      );
    },
    summarize: ({ count }) => (tag === undefined ? `all ${count}` : `${count} with the tag ${tag}`),
  });
}

/** Applies a mutation to one schedule, which must exist. */
export function updateOne<T>(
  engine: Engine,
  id: unknown,
  { name, describe }: LoggedCall<T>,
  mutation: Mutation<T>,
): Promise<Applied<T>> {
  const ifExists = (working: WorkingState) => {
    assertExists(working);
    return mutation(working);
  };
  const recorder = new CallRecorder(engine.changes.attribute(`schedules.${name}`), { describe });
  return engine.repository.updateAndWait(checkName(id, "The schedule's id"), ifExists, recorder);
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
  const call: LoggedCall<PendingRun> = { name: 'runNow', describe: ({ runId }) => ({ runId }) };
  for await (const { value } of updateEach(engine, target, call, mutationFor, isRunnable)) {
    runs.push(new Run(engine, value, true));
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

import { isDeepStrictEqual } from 'node:util';
import { checkKeys, DulyError, show } from '@duly/errors';
import { checkBoolean, checkName } from '@duly/job';
import { chunks, type Snapshot } from '@duly/store';
import type { Core } from '../core.ts';
import { type Difference, define } from '../decide/define.ts';
import type { Draft } from '../decide/draft.ts';
import { remove } from '../decide/withdraw.ts';
import { checkSchedules, type ParsedSchedule } from './parse.ts';
import { CHUNK, scanIds } from './scan.ts';
import { prepareToStore, withSource, withWarnings } from './setting.ts';

/** For `schedules.sync`. */
export interface SyncOptions {
  /** Owns the schedules in the list. Its others are removed, and all the rest are left alone. */
  source: string;
  /** Changes nothing, and says what would change. Default false. */
  dryRun?: boolean;
}

/** Ids, by what happened to them. */
export interface SyncResult {
  /** Those that did not exist. */
  added: string[];
  /** Those whose options differed. */
  changed: string[];
  /** Those of the source that the list lacks. */
  removed: string[];
  /** For each changed id, the options that differ, in their stored form. */
  diff: Record<string, Record<string, { from?: unknown; to?: unknown }>>;
}

/** The whole list is checked first. It is then stored in chunks, so repeat a call that fails. */
export async function sync(core: Core, list: unknown, options: SyncOptions): Promise<SyncResult> {
  checkKeys('sync', options, ['source', 'dryRun']);
  const source = checkName(options.source, 'source');
  const dryRun = checkBoolean(options.dryRun ?? false, 'dryRun');
  const parsed = await checkSchedules(list, core);
  const { result, stale } = await compare(core, parsed, source);
  if (dryRun) return result;
  await storeAll(core, stale, source, (draft, definition) => {
    draft.state.retiring = undefined;
    return define(draft, definition);
  });
  await changeOwned(core, result.removed, source, remove);
  return result;
}

/** What would change, and the entries that need a write. Refuses an id of another source. */
export async function compare(core: Core, parsed: ParsedSchedule[], source: string | undefined) {
  await prepareToStore(core, parsed);
  const result: SyncResult = { added: [], changed: [], removed: [], diff: Object.create(null) };
  const stale: (ParsedSchedule & { known: Snapshot })[] = [];
  for (const some of chunks(parsed, CHUNK)) {
    const snapshots = await Promise.all(some.map(({ id }) => core.store.schedules.read(id)));
    for (const [index, schedule] of some.entries()) {
      const known = snapshots[index] as Snapshot;
      checkOwner(known, source);
      const wanted = withSource(schedule.definition, source ?? known.definition?.source);
      const differs =
        Boolean(known.damage ?? known.state?.lost) || !isDeepStrictEqual(known.definition, wanted);
      if (differs) result[known.exists ? 'changed' : 'added'].push(schedule.id);
      if (differs && known.exists)
        result.diff[schedule.id] = diffOf(known.definition ?? {}, wanted);
      if (differs || known.state?.retiring) stale.push({ ...schedule, known });
    }
  }
  if (source !== undefined) {
    const listed = new Set(parsed.map(({ id }) => id));
    for await (const ids of scanIds(core.store, { source })) {
      result.removed.push(...ids.filter((id) => !listed.has(id)));
    }
  }
  return { result: { ...result, diff: { ...result.diff } }, stale };
}

export async function storeAll(
  core: Core,
  schedules: (ParsedSchedule & { known?: Snapshot })[],
  source: string | undefined,
  store: typeof define,
): Promise<void> {
  for (const some of chunks(schedules, CHUNK)) {
    const changes = some.map(({ id, definition, known }) => ({
      id,
      known,
      step(draft: Draft): Difference {
        checkOwner(draft, source);
        return store(draft, withSource(definition, source ?? draft.definition?.source));
      },
    }));
    withWarnings(core, await core.ledger.call(changes));
  }
}

/** Takes a step on those of `ids` that the source still owns. */
export async function changeOwned(
  core: Core,
  ids: string[],
  source: string,
  step: (draft: Draft) => void,
) {
  const ifOwned = (draft: Draft) => {
    if (draft.exists && (draft.definition?.source ?? source) === source) step(draft);
  };
  for (const some of chunks(ids, CHUNK)) {
    await core.ledger.call(some.map((id) => ({ id, step: ifOwned })));
  }
}

function checkOwner(
  { id, definition }: Pick<Snapshot, 'id' | 'definition'>,
  source?: string,
): void {
  const owner = definition?.source;
  if (source === undefined || owner === undefined || owner === source) return;
  throw new DulyError(
    'SCHEDULE_OWNED',
    `Schedule ${show(id)} belongs to the source ${show(owner)}, not ${show(source)}. Choose another id, or remove that schedule first.`,
  );
}

function diffOf(from: Record<string, unknown>, to: Record<string, unknown>) {
  const keys = [...new Set([...Object.keys(from), ...Object.keys(to)])];
  const differing = keys.filter((key) => !isDeepStrictEqual(from[key], to[key]));
  return Object.fromEntries(differing.map((key) => [key, { from: from[key], to: to[key] }]));
}

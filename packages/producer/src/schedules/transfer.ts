import { checkKeys, DulyError, inContext, show } from '@duly/errors';
import { checkList, checkName, optional } from '@duly/job';
import { chunks, copyState, FORMAT, Outcome, Progress, STATES } from '@duly/store';
import { z } from 'zod';
import type { Core } from '../core.ts';
import { create, type Difference, define } from '../decide/define.ts';
import type { Draft } from '../decide/draft.ts';
import { isLaneTicket } from '../decide/tickets.ts';
import { defined, toDate } from '../defined.ts';
import { entriesOf } from './history.ts';
import type { ScheduleSettings } from './options.ts';
import { checkSchedules, type ParsedSchedule } from './parse.ts';
import { scanIds } from './scan.ts';
import { prepareToStore, withSource, withWarnings } from './setting.ts';
import type { Entry } from './view.ts';

/** One schedule's options, as `set` takes them, and what it has done so far. */
export interface ExportedSchedule extends ScheduleSettings {
  /** The job's name. */
  job: string;
  /** What each run is given. */
  input?: unknown;
  /** The source that owns it, if one does. */
  source?: string;
  /** Its anchor, pause, counts and place among its slots, in the stored format. */
  progress?: unknown;
  /** Its records, in the stored format. */
  history?: unknown[];
}

/** Plain JSON. */
export interface ScheduleExport {
  /** The version of the stored format. `import` refuses a newer one. */
  format: number;
  /** Each is read by itself, so together they are not of one instant. */
  schedules: ExportedSchedule[];
}

/** Ids, by what happened to them. */
export type ImportResult = Record<'added' | 'changed', string[]>;

const Past = z.object({ progress: Progress.optional(), history: z.array(Outcome).optional() });
type Past = z.infer<typeof Past> & { source?: string };

const OPEN = 'It had not ended when its schedule was exported, so its outcome is not known here.';
const CHUNK = 50;

export async function exportSchedules(
  core: Core,
  options: { tag?: string } = {},
): Promise<ScheduleExport> {
  checkKeys('export', options as unknown, ['tag']);
  const tag = optional(options.tag, (value) => checkName(value, 'tag'));
  const schedules: ExportedSchedule[] = [];
  for await (const ids of scanIds(core.store, tag === undefined ? { states: STATES } : { tag })) {
    for (const some of chunks(ids, CHUNK)) {
      schedules.push(...(await Promise.all(some.map((id) => exportOne(core, id)))).flat());
    }
  }
  return JSON.parse(JSON.stringify({ format: FORMAT, schedules }));
}

/** A schedule that exists already takes the definition, and keeps its own progress and history. */
export async function importSchedules(core: Core, data: unknown): Promise<ImportResult> {
  const entries = entriesIn(data);
  const pasts = entries.map(pastOf);
  const parsed = await checkSchedules(entries.map(optionsOf), core);
  await prepareToStore(core, parsed, (one) => pasts[parsed.indexOf(one)]?.progress?.createdAt);
  const result: ImportResult = { added: [], changed: [] };
  const changes = parsed.map((schedule, index) => ({
    id: schedule.id,
    step: (draft: Draft) => restore(draft, schedule, pasts[index] ?? {}),
    isNoOp: (difference: Difference) => difference === 'unchanged',
  }));
  for (const some of chunks(changes, CHUNK)) {
    const applied = await core.ledger.call(some);
    withWarnings(core, applied);
    for (const { draft, value } of applied) if (value !== 'unchanged') result[value].push(draft.id);
  }
  return result;
}

async function exportOne(core: Core, id: string): Promise<ExportedSchedule[]> {
  const history: Entry[] = [];
  let draft: Draft | undefined;
  const entries = entriesOf(core, id, undefined, 1000, (first) => {
    draft = first;
  });
  for await (const { entry } of entries) history.push(entry);
  if (!draft?.exists) return [];
  const { definition, state, tickets, begun } = draft;
  if (!definition) {
    core.logger.warn({ scheduleId: id }, `The schedule is left out of the export. ${draft.damage}`);
    return [];
  }
  const open = new Set(
    [...begun, ...tickets.filter((ticket) => !isLaneTicket(ticket))].map(({ runId }) => runId),
  );
  const closed = history.map((entry) =>
    open.has(entry.runId ?? '') ? { ...entry, status: 'cancelled', reason: OPEN } : entry,
  );
  const [startAt, endAt] = [toDate(definition.startAt), toDate(definition.endAt)];
  // Slots that are owed fail the shape of an outcome, and are in the progress.
  const outcomes = closed.flatMap((entry) => Outcome.safeParse(entry).data ?? []);
  return [
    defined({
      id,
      ...definition,
      startAt,
      endAt,
      progress: Progress.parse(state),
      history: outcomes,
    }),
  ];
}

function restore(draft: Draft, { definition }: ParsedSchedule, past: Past): Difference {
  const owned = withSource(definition, draft.definition?.source ?? past.source);
  if (draft.exists || !past.progress) return define(draft, owned);
  const { owed = [], ...progress } = structuredClone(past.progress);
  create(draft, owned, progress.createdAt);
  const { serial } = draft.state;
  draft.state = copyState({ serial, ...progress });
  draft.owed = owed;
  for (const outcome of past.history ?? []) draft.outcomes.push(outcome);
  return 'added';
}

function entriesIn(data: unknown): readonly unknown[] {
  if (Array.isArray(data)) return data;
  checkKeys('What import is given', data, ['format', 'schedules']);
  if (typeof data.format === 'number' && data.format > FORMAT) {
    throw new DulyError(
      'NEWER_FORMAT',
      `The export has format ${data.format}, and this version of Duly reads up to ${FORMAT}. Upgrade Duly.`,
    );
  }
  return checkList(data.schedules, 'schedules');
}

function optionsOf(entry: unknown): unknown {
  if (typeof entry !== 'object' || entry === null) return entry;
  const { progress: _p, history: _h, source: _s, ...options } = entry as ExportedSchedule;
  return options;
}

function pastOf(entry: unknown, index: number): Past {
  const { id, progress, history, source } = (entry ?? {}) as Partial<ExportedSchedule>;
  const past = Past.safeParse({ progress, history });
  try {
    if (past.success)
      return { ...past.data, source: optional(source, (name) => checkName(name, 'source')) };
    const [issue] = past.error.issues;
    throw new DulyError(
      'INVALID_OPTION',
      `Schedule ${show(id)}: ${issue?.path.join('.')} is not as export wrote it (${issue?.message}). Leave out ${String(issue?.path[0])} to import without it.`,
    );
  } catch (error) {
    throw inContext(`Entry ${index}`, error);
  }
}

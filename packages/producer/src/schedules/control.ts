import { checkKeys, DulyError, show } from '@duly/errors';
import { checkName, checkText, type NextRunTime, optional } from '@duly/job';
import { type Duration, type Instant, parseDuration, parseInstant } from '@duly/schedule';
import { type Index, STATES } from '@duly/store';
import type { Core } from '../core.ts';
import type { Draft } from '../decide/draft.ts';
import { backfill, mustExist, reschedule, runNow } from '../decide/requests.ts';
import type { Step } from '../decide/transition.ts';
import { pause } from '../decide/withdraw.ts';
import { Run } from '../runs/run.ts';
import type { Applied } from './ledger.ts';
import { scanIds } from './scan.ts';

/** Many schedules at once. They are changed in chunks, and not in one step. */
export type Selector = { tag: string } | { all: true };

/** By default a pause has no note, and lasts until `resume`. */
export interface PauseOptions {
  /** Says why, on the schedule and in the records of the slots that it skips. */
  note?: string;
  /** It resumes by itself at this time. A slot at this very time runs. */
  until?: Instant;
  /** It resumes by itself after this long. Not together with `until`. */
  for?: Duration;
}

/** For `runNow` on several schedules. */
export interface RunNowOptions {
  /** Delays each run by this much more than the one before. Default 0. */
  gap?: Duration;
}

/** Both ends are included. Text with no offset is in the schedule's zone. */
export interface BackfillRange {
  /** The start of the range. */
  from: Instant;
  /** Default: now. Slots that are not due yet are left out. */
  to?: Instant;
}

/** Takes a step on each schedule that is meant. An unknown id is an error, and an unused tag is not. */
export async function* onEach<T>(
  core: Core,
  target: string | Selector,
  stepFor: (index: number) => Step<T>,
  applies: (draft: Draft) => boolean = () => true,
): AsyncGenerator<Applied<T>> {
  if (typeof target !== 'object' || target === null) {
    yield await onOne(core, target, stepFor(0));
    return;
  }
  let count = 0;
  for await (const ids of scanIds(core.store, indexOf(target))) {
    const changes = ids.map((id) => {
      const step = stepFor(count++);
      return { id, step: (draft: Draft) => (draft.exists && applies(draft) ? [step(draft)] : []) };
    });
    for (const { value, ...rest } of await core.ledger.call(changes)) {
      if (value.length > 0) yield { value: value[0] as T, ...rest };
    }
  }
}

export function onOne<T>(core: Core, id: unknown, step: Step<T>): Promise<Applied<T>> {
  return core.ledger.callOne(checkName(id, "The schedule's id"), (draft) => {
    mustExist(draft);
    return step(draft);
  });
}

export function pauseStep(options: PauseOptions = {}): Step<void> {
  checkKeys('pause', options, ['note', 'until', 'for']);
  const note = optional(options.note, (text) => checkText(text, 'note'));
  const length = optional(options.for, (value) => parseDuration(value, 'for'));
  if (length !== undefined && options.until !== undefined) {
    throw new DulyError('INVALID_OPTION', 'pause takes until or for, and not both. Drop one.');
  }
  return (draft) => {
    const until =
      length === undefined
        ? optional(options.until, (value) => instantIn(draft, value, 'until'))
        : draft.now + length;
    if (until !== undefined && until <= draft.now) {
      throw new DulyError(
        'INVALID_OPTION',
        `The pause would end at ${new Date(until).toISOString()}, which is past. Give a later time, or none.`,
      );
    }
    pause(draft, { until, note });
  };
}

export async function runEach(core: Core, target: string | Selector, options: RunNowOptions = {}) {
  checkKeys('runNow', options, ['gap']);
  const gap = parseDuration(options.gap ?? 0, 'gap');
  const runs: Run[] = [];
  const stepFor = (index: number) => (draft: Draft) => runNow(draft, index * gap);
  for await (const { value } of onEach(core, target, stepFor, ({ plan }) => plan !== undefined)) {
    runs.push(new Run(core, value));
  }
  return runs;
}

export function backfillStep(range: BackfillRange): Step<number> {
  checkKeys('backfill', range, ['from', 'to']);
  return (draft) => {
    const from = instantIn(draft, range.from, 'from');
    const to = range.to === undefined ? draft.now : instantIn(draft, range.to, 'to');
    if (from <= to) return backfill(draft, from, to);
    const [start, end] = [from, to].map((instant) => new Date(instant).toISOString());
    const fault =
      range.to === undefined ? 'still to come. Give a past time' : `after to, ${end}. Swap them`;
    throw new DulyError('INVALID_OPTION', `from is ${start}, which is ${fault}.`);
  };
}

export function rescheduleStep(to: NextRunTime): Step<void> {
  const given: unknown = typeof to === 'object' && !(to instanceof Date) ? to : { at: to };
  checkKeys('reschedule', given, ['at', 'delay']);
  const delay = optional(given.delay, (value) => parseDuration(value, 'delay'));
  if (delay !== undefined && given.at !== undefined) {
    throw new DulyError('INVALID_OPTION', 'reschedule takes at or delay, and not both. Drop one.');
  }
  return (draft) =>
    reschedule(draft, delay === undefined ? instantIn(draft, given.at, 'at') : draft.now + delay);
}

function instantIn({ definition }: Draft, value: unknown, field: string): number {
  return parseInstant(value, field, { timezone: definition?.timezone, endOfDay: field === 'to' });
}

function indexOf(selector: Selector): Index {
  checkKeys('A selector', selector as unknown, ['tag', 'all']);
  const { tag, all } = selector as { tag?: unknown; all?: unknown };
  if (tag !== undefined && all === undefined) return { tag: checkName(tag, 'tag') };
  if (all === true && tag === undefined) return { states: STATES };
  throw new DulyError(
    'INVALID_OPTION',
    `Say which schedules with an id, { tag } or { all: true }, and not ${show(selector)}.`,
  );
}

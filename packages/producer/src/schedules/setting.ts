import { DulyError, didYouMean, inContext, show } from '@duly/errors';
import { timingWarnings } from '@duly/schedule';
import type { Definition } from '@duly/store';
import type { Core } from '../core.ts';
import { type Difference, define } from '../decide/define.ts';
import type { Draft } from '../decide/draft.ts';
import { planOf, timingOf } from '../decide/plan.ts';
import type { Applied, Change } from './ledger.ts';
import type { SetSchedule } from './options.ts';
import { checkSchedule, checkSchedules, type ParsedSchedule } from './parse.ts';
import { scheduleOf } from './view.ts';

/** One script stores them all, and Redis does nothing else meanwhile. */
const MAX_AT_ONCE = 10_000;
const MAX_LOGGED = 10;

export async function setSchedule(core: Core, schedule: unknown, mustBeNew: boolean) {
  const parsed = await checkSchedule(schedule, core);
  await prepareToStore(core, [parsed]);
  const applied = await core.ledger.call([settingOf(parsed, mustBeNew)]);
  return withWarnings(core, applied)[0] as SetSchedule;
}

export async function setSchedules(core: Core, list: unknown): Promise<SetSchedule[]> {
  if (Array.isArray(list) && list.length > MAX_AT_ONCE) {
    throw new DulyError(
      'LIMIT_EXCEEDED',
      `setMany has ${list.length} schedules, and its limit is ${MAX_AT_ONCE}. Split the list, or use sync.`,
    );
  }
  const parsed = await checkSchedules(list, core);
  await prepareToStore(core, parsed);
  const changes = parsed.map((schedule) => settingOf(schedule, false));
  return withWarnings(core, await core.ledger.call(changes, true));
}

/**
 * Does the checks that need Redis, and loads what the first ticket needs. `createdAt` gives the
 * creation that a new schedule brings along.
 */
export async function prepareToStore(
  core: Core,
  schedules: ParsedSchedule[],
  createdAt?: (schedule: ParsedSchedule) => number | undefined,
): Promise<void> {
  for (const schedule of schedules.filter(({ doubt }) => doubt)) {
    await checkFromCreation(core, schedule, createdAt?.(schedule));
  }
  const lacking = schedules.filter(({ missingRules }) => missingRules.length > 0);
  const known = lacking.length > 0 ? await core.store.workers.ruleNames() : [];
  for (const { id, missingRules } of lacking) {
    const name = missingRules.find((rule) => !known.includes(rule));
    if (name === undefined) continue;
    const hint = didYouMean(name, [...known, ...Object.keys(core.rules ?? {})]);
    throw new DulyError(
      'UNKNOWN_RULE',
      `Schedule ${show(id)}: when names the custom rule ${show(name)}, which neither this process nor any worker has.${hint || ' Pass it in the rules option.'}`,
    );
  }
  const byName = schedules.filter(({ definition }) => definition.queue === undefined);
  await core.routes.load(byName.map(({ definition }) => definition.job));
}

async function checkFromCreation(core: Core, schedule: ParsedSchedule, brought?: number) {
  const { id, definition } = schedule;
  const { exists, state, now } = await core.store.schedules.read(id);
  const anchor = (exists ? state?.createdAt : brought) ?? now;
  try {
    planOf(id, definition, { anchor, rules: core.rules });
  } catch (error) {
    throw inContext(`Schedule ${show(id)}`, error);
  }
}

export function withSource(definition: Definition, source: string | undefined): Definition {
  return source === undefined ? definition : { ...definition, source };
}

/** Logs each warning, and gives each schedule with its own. */
export function withWarnings(core: Core, applied: Applied<Difference>[]): SetSchedule[] {
  let logged = 0;
  return applied.map(({ draft, value }) => {
    const warnings = value === 'unchanged' ? [] : warningsOf(draft);
    for (const warning of warnings) {
      if (logged++ < MAX_LOGGED) core.logger.warn({ scheduleId: draft.id }, warning);
    }
    const schedule = scheduleOf(draft) as SetSchedule;
    schedule.warnings = warnings;
    return schedule;
  });
}

function settingOf({ id, definition }: ParsedSchedule, mustBeNew: boolean): Change<Difference> {
  return {
    id,
    isNoOp: (difference) => difference === 'unchanged',
    step(draft) {
      if (mustBeNew && draft.exists) {
        throw new DulyError(
          'SCHEDULE_EXISTS',
          `There is a schedule ${show(id)} already. Choose another id, or use set to replace it.`,
        );
      }
      return define(draft, withSource(definition, draft.definition?.source));
    },
  };
}

function warningsOf({ id, plan, state, now }: Draft): string[] {
  if (!plan?.slots) return [];
  const timing = timingOf(id, plan.definition);
  const warnings = timingWarnings(timing, { from: now, anchor: state.createdAt });
  if (state.status !== 'finished') return warnings;
  return [...warnings, `Schedule ${show(id)} has no slot left, so it is stored as finished.`];
}

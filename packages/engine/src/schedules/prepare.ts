import { DulyError, didYouMean, inContext, show } from '@duly/errors';
import { type Definition, planOf } from '@duly/scheduling';
import type { Engine } from '../engine.ts';
import type { ParsedSchedule } from './parse.ts';
import { warnOfOldWorkers, warnOfUnchanged } from './warnings.ts';

/** Returns the creation time of a schedule that is imported with its progress. */
type CreatedAtOf = (schedule: ParsedSchedule) => number | undefined;

/**
 * Prepares for `sync`, `import` and a worker's declaration, which write only the schedules that
 * differ. It runs the checks that need Redis, and logs the warnings that the write will not log.
 */
export async function prepareToStore(
  engine: Engine,
  schedules: ParsedSchedule[],
  createdAtOf?: CreatedAtOf,
): Promise<void> {
  await checkAgainstRedis(engine, schedules, createdAtOf);
  await warnOfOldWorkers(engine, schedules);
  await warnOfUnchanged(engine, schedules);
}

/** Runs the checks that need Redis, and loads the routes that the first runs will need. */
export async function checkAgainstRedis(
  engine: Engine,
  schedules: ParsedSchedule[],
  createdAtOf?: CreatedAtOf,
): Promise<void> {
  for (const schedule of schedules.filter(({ doubt }) => doubt)) {
    await checkEverDue(engine, schedule, createdAtOf?.(schedule));
  }
  const lacking = schedules.filter(({ missingRules }) => missingRules.length > 0);
  const known = lacking.length > 0 ? await engine.store.workers.ruleNames() : [];
  for (const { id, missingRules } of lacking) {
    const name = missingRules.find((rule) => !known.includes(rule));
    if (name === undefined) continue;
    const hint = didYouMean(name, [...known, ...Object.keys(engine.rules ?? {})]);
    throw new DulyError(
      'UNKNOWN_RULE',
      `Schedule ${show(id)}: when names the custom rule ${show(name)}, which neither this process nor any worker has.${hint || ' Pass it in the rules option.'}`,
    );
  }
  const byName = schedules.filter(({ definition }) => definition.queue === undefined);
  await engine.routes.load(byName.map(({ definition }) => definition.job));
}

/** Whether a schedule is ever due can depend on its creation time, which only Redis knows. */
async function checkEverDue(engine: Engine, schedule: ParsedSchedule, createdAt?: number) {
  const { id, definition } = schedule;
  const { exists, state, now } = await engine.store.schedules.read(id);
  const anchor = (exists ? state?.createdAt : createdAt) ?? now;
  try {
    planOf(id, definition, { anchor, rules: engine.rules });
  } catch (error) {
    throw inContext(`Schedule ${show(id)}`, error);
  }
}

export function withSource(definition: Definition, source: string | undefined): Definition {
  return source === undefined ? definition : { ...definition, source };
}

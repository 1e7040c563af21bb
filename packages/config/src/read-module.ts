import { realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { checkSchedule, type ScheduleOptions } from '@duly/engine';
import { DulyError, didYouMean, messageOf, show } from '@duly/errors';
import { type AnyJob, policyOf } from '@duly/job';
import type { Rules } from '@duly/recurrence';
import type { Mapping } from './document.ts';
import { type ImportOptions, importModule } from './import-module.ts';
import type { Problems } from './problems.ts';
import { warningsOf } from './schedule-warnings.ts';

const EXPORTS = ['jobs', 'schedules', 'rules'];

/** Loads and validates a module that exports `jobs`, and optionally `schedules` and `rules`. */
export async function readModule(path: string, options: ImportOptions, problems: Problems) {
  const module = await importModule(path, options).catch((error) => {
    const { line, other } = locateError(error, realpathSync(path));
    if (other) options.onFile?.(other.file);
    const location = other ? ` (at ${other.file}:${other.line})` : '';
    const message = messageOf(error).replace(/\s*\n\s*/g, ' ');
    return problems.fail(line, `The module cannot be loaded${location}: ${message}`);
  });
  // CommonJS exports arrive under `default`, so a CommonJS default export is nested twice.
  const exported: Mapping = { ...module.default?.default, ...module.default, ...module };
  checkSpelling(Object.keys(exported), problems);
  const { jobs, schedules = [] } = exported;
  if (!Array.isArray(jobs) || jobs.length === 0) {
    return problems.fail(
      undefined,
      `The module must export \`jobs\`, a list of one job or more, but that is ${show(jobs)}. Add \`export const jobs = [defineJob({ name, run })]\`.`,
    );
  }
  if (!Array.isArray(schedules)) {
    return problems.fail(undefined, `\`schedules\` must be a list, but is ${show(schedules)}.`);
  }
  const rules = exported.rules as Rules | undefined;
  const valid = jobs.filter((job) => problems.attempt(undefined, () => policyOf(job)));
  const names = valid.map((job) => job.name);
  checkDistinct('jobs are named', names, problems);
  await checkSchedules(schedules, new Set(names), rules, problems);
  return { jobs: jobs as AnyJob[], schedules: schedules as ScheduleOptions[], rules };
}

async function checkSchedules(
  schedules: ScheduleOptions[],
  jobs: Set<string>,
  rules: Rules | undefined,
  problems: Problems,
) {
  for (const schedule of schedules) {
    try {
      const { job } = (await checkSchedule(schedule, { rules })).definition;
      const warn = (text: string) =>
        problems.warn(undefined, `Schedule ${show(schedule.id)}: ${text}`);
      if (!jobs.has(job)) {
        const message = `Its job ${show(job)} is not among \`jobs\`, so another worker must have it.`;
        warn(message + didYouMean(job, jobs));
      }
      for (const warning of warningsOf(schedule, rules)) warn(warning);
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      problems.error(undefined, error.message);
    }
  }
  const ids = schedules.flatMap((schedule) => schedule?.id ?? []);
  checkDistinct('schedules have the id', ids, problems);
}

function checkDistinct(what: string, names: string[], problems: Problems): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) problems.error(undefined, `Two ${what} ${show(name)}. Rename one.`);
    seen.add(name);
  }
}

/** Unknown exports are ignored, so an export called `schedule` would silently never run. */
function checkSpelling(names: string[], problems: Problems): void {
  for (const name of names) {
    const meant = EXPORTS.find((known) => [known, known.slice(0, -1)].includes(name.toLowerCase()));
    if (meant && !names.includes(meant)) {
      problems.error(
        undefined,
        `The export ${show(name)} would be ignored. Did you mean "${meant}"?`,
      );
    }
  }
}

/** Finds an error's `line` in the module, and its origin if that is in an `other` user file. */
function locateError(error: unknown, path: string) {
  const stack = error instanceof Error ? `${error.stack}` : '';
  const frames = [
    ...stack.matchAll(/(?:^|\(|at )((?:file:\/\/)?\/[^\n?]*?)(?:\?\S*?)?:(\d+)(?::\d+|$)/gm),
  ];
  const userFrames = frames
    .map(([, file = '', line]) => ({
      file: file.startsWith('file:') ? fileURLToPath(file) : file,
      line,
    }))
    .filter(({ file }) => !file.includes('/node_modules/'));
  const own = userFrames.find(({ file }) => file === path);
  return {
    line: own && Number(own.line),
    other: userFrames[0]?.file === path ? undefined : userFrames[0],
  };
}

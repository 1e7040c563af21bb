import { checkSchedule, type ScheduleOptions } from '@duly/engine';
import { DulyError, show } from '@duly/errors';
import { type AnyJob, defineJob, type Handler } from '@duly/job';
import { readCommand } from './command/read-command.ts';
import { type EntryVariables, type Mapping, omit, pick } from './document.ts';
import { readRequest } from './http/read-request.ts';
import { logFiles } from './log-files.ts';
import { createMask, type Mask } from './mask.ts';
import { DURATION_OPTIONS, JOB_OPTIONS, SCHEDULE_OPTIONS } from './option-names.ts';
import type { Options } from './options.ts';
import { warningsOf } from './schedule-warnings.ts';
import type { Work } from './work.ts';

export interface Entry {
  job: AnyJob;
  schedule: ScheduleOptions | undefined;
  written: Work['written'];
}

/** Makes an entry's job and schedule. They are of no use if a problem was noted. */
export async function readEntry(
  name: string,
  entry: Options,
  file: Record<'log' | 'timezone', string | undefined>,
  crontabVariables?: EntryVariables,
): Promise<Entry | undefined> {
  const work = entry.has('http')
    ? readRequest(entry)
    : entry.has('command') && readCommand(entry, crontabVariables);
  const logs = [entry.path('log'), file.log].filter((path) => path !== undefined);
  const run = work ? handlerOf(work, logs, entry) : () => {};
  warnOfSlips(entry);

  const job = await checkOptions(entry, JOB_OPTIONS, (options) =>
    defineJob({ ...options, name, run }),
  );
  const schedule = entry.has('when') ? await readSchedule(name, entry, file.timezone) : undefined;
  return work && job ? { job, schedule, written: work.written } : undefined;
}

function handlerOf(work: Work, logs: string[], { reading }: Options): Handler {
  const { used } = reading.variables;
  let mask: Mask | undefined;
  return async (input, ctx) => {
    mask ??= createMask(used, Object.entries(work.given()));
    const write = logFiles(logs, ctx, mask);
    write('duly', [`Attempt ${ctx.attempt} started.`]);
    try {
      const result = await work.run(input, ctx, { mask, write });
      write('duly', [`Attempt ${ctx.attempt} succeeded.`]);
      return result;
    } catch (error) {
      write('duly', [`Attempt ${ctx.attempt} failed. ${(error as Error).message}`]);
      throw error;
    }
  };
}

async function readSchedule(
  id: string,
  entry: Options,
  timezone: string | undefined,
): Promise<ScheduleOptions | undefined> {
  // The schedule names its job by name alone, so it takes the job's queue and tenant with it.
  const schedule = await checkOptions(
    entry,
    [...SCHEDULE_OPTIONS, 'queue', 'tenant'],
    async (options) => {
      const tags = typeof options.tags === 'string' ? { tags: [options.tags] } : {};
      const declared = { id, job: id, when: '@daily', ...options, ...tags };
      const { definition } = await checkSchedule(declared, { timezone });
      return timezone === undefined ? declared : { ...declared, timezone: definition.timezone };
    },
  );
  for (const warning of schedule ? warningsOf(schedule) : []) entry.warn('when', warning);
  return schedule;
}

/**
 * Builds something from the entry's options among `keys`. The library stops at the first bad
 * option, so after a failure each is tried alone, which finds them all and gives each its line.
 */
async function checkOptions<T>(
  entry: Options,
  keys: readonly string[],
  build: (options: Mapping) => T | Promise<T>,
): Promise<T | undefined> {
  const attempt = async (options: Mapping) => {
    try {
      return { built: await build(options) };
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      return { fault: error.message.replace(/^(Job|Schedule) "(\\.|[^"\\])*": /, '') };
    }
  };
  const options = pick(entry.values, keys);
  const whole = await attempt(options);
  if (whole.fault === undefined) return whole.built;

  const bad: string[] = [];
  for (const key of Object.keys(options)) {
    const { fault } = await attempt(pick(options, [key]));
    if (fault === undefined) continue;
    const isQuoted = /(number|true or false).* but is "(\d+|true|false)"\.$/.test(fault);
    entry.error(key, isQuoted ? `${fault} Write it without quotes.` : fault);
    bad.push(key);
  }
  const { fault } = await attempt(omit(options, bad));
  if (fault !== undefined) entry.reading.problems.error(entry.lineOf(), fault);
  return undefined;
}

function warnOfSlips(entry: Options): void {
  for (const key of DURATION_OPTIONS) {
    const value = entry.values[key];
    if (typeof value !== 'number' || value <= 0 || value >= 1000) continue;
    entry.warn(key, `${key} is ${value} milliseconds. For seconds, write ${value}s.`);
  }
  for (const key of ['description', 'tags', 'input']) {
    const variable = /\$\{\w+\}/.exec(JSON.stringify(entry.values[key]) ?? '')?.[0];
    if (variable)
      entry.warn(key, `${show(variable)} is not filled in, since ${key} is stored in Redis.`);
  }
}

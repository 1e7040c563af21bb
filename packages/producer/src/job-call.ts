import { inContext } from '@duly/errors';
import { type AnyJob, checkList, checkName, parseInput, policyOf, toStorable } from '@duly/job';
import type { Route } from '@duly/store';

/** Something read, but for the one check that takes a promise. Most jobs do not need it. */
export interface Unfinished {
  /** Holds the input against the job's schema, if it has one. */
  checkInput: (() => Promise<unknown>) | undefined;
}

/** A job with its input. It has a route only if the job's code was at hand. */
export interface JobCall {
  name: string;
  input: unknown;
  route: Route | undefined;
}

export function readJobCall(job: unknown, given: unknown): JobCall & Unfinished {
  const input = toStorable(given, 'input');
  if (typeof job !== 'object' || job === null) {
    const name = checkName(job, 'job (a job, or its name)');
    return { name, input, route: undefined, checkInput: undefined };
  }
  const known = job as AnyJob;
  const route = policyOf(known);
  // The input is stored as given. The worker parses it again, so a transform is applied only once.
  const checkInput = known.input && (() => parseInput(known, input));
  return { name: known.name, input, route, checkInput };
}

/** Reads a list of runs or schedules, and names the entry that is bad. */
export async function readEach<T extends Unfinished>(
  list: unknown,
  what: string,
  read: (entry: unknown) => T,
): Promise<T[]> {
  const items: T[] = [];
  for (const entry of checkList(list, what)) {
    try {
      const item = read(entry);
      if (item.checkInput) await item.checkInput();
      items.push(item);
    } catch (error) {
      throw inContext(`Entry ${items.length}`, error);
    }
  }
  return items;
}

import { checkName, show } from '@duly/errors';
import { checkTimezone } from '@duly/recurrence';
import { isMapping, type JobsDocument, type Mapping, omit, pick } from './document.ts';
import { type Entry, readEntry } from './entry.ts';
import { warnOfMisplacedOptions } from './misplaced-options.ts';
import {
  COMMAND_OPTIONS,
  DEFAULT_OPTIONS,
  ENTRY_OPTIONS,
  FILE_OPTIONS,
  SCHEDULE_OPTIONS,
} from './option-names.ts';
import { Options, type Reading } from './options.ts';

const NO_JOBS =
  'The file has no jobs, so it may be empty or cut off, and is not used. To remove its ' +
  'schedules on purpose, run `duly schedules remove --source NAME`.';

/** Validates a jobs file and builds its entries, which must not be used if it has an error. */
export async function readEntries(document: JobsDocument, reading: Reading) {
  const { data, lineOf, isNested } = document;
  const { problems } = reading;
  if (data === null) problems.fail(undefined, NO_JOBS);
  if (!isMapping(data)) {
    return problems.fail(
      1,
      'A jobs file is a mapping with "jobs:", and an entry under it for each job.',
    );
  }
  // Keys that begin with x- are ignored, so that users can define YAML anchors under them.
  const own = Object.keys(data).filter((key) => !key.startsWith('x-'));
  const file = new Options(pick(data, own), reading, (...path) => lineOf(path));
  const misplaced = own.filter(
    (key) => DEFAULT_OPTIONS.includes(key) && !FILE_OPTIONS.includes(key),
  );
  for (const key of misplaced) file.error(key, `${key} belongs in an entry, or under "defaults:".`);
  const others = new Options(omit(file.values, misplaced), reading, file.lineOf);
  const areKeysKnown = others.only('The file', FILE_OPTIONS);

  const timezone = file.read('timezone', checkTimezone);
  const source = file.read('source', (value) => checkName(value, 'source'));
  const log = file.path('log');
  const defaults = file.under('defaults');
  defaults?.only('defaults', DEFAULT_OPTIONS);
  const shared = pick(defaults?.values ?? {}, DEFAULT_OPTIONS);

  if (areKeysKnown && Object.keys(data.jobs ?? {}).length === 0)
    problems.fail(file.lineOf('jobs'), NO_JOBS);
  const jobs = file.under('jobs');
  const entries: Entry[] = [];
  for (const name of Object.keys(jobs?.values ?? {})) {
    const written = jobs?.under(name, `The entry ${show(name)}`);
    if (!written || !jobs?.read(name, () => checkName(name, "An entry's name"))) continue;
    checkShape(name, written);
    const options = withDefaults(written, shared, defaults);
    if (isNested) warnOfMisplacedOptions(options);
    const entry = await readEntry(name, options, { log, timezone }, document.variablesOf?.(name));
    if (entry) entries.push(entry);
  }
  return { entries, source };
}

function checkShape(name: string, entry: Options): void {
  const what = `The entry ${show(name)}`;
  // An option that seems to be missing is probably the mistyped key, so report only that key.
  if (!entry.only(what, ENTRY_OPTIONS)) return;
  if (!entry.has('command') && !entry.has('http')) {
    entry.reading.problems.error(entry.lineOf(), `${what} does nothing. Give it command or http.`);
  }
  for (const key of Object.keys(entry.values)) {
    if (entry.has('http') && COMMAND_OPTIONS.includes(key)) {
      entry.error(
        key,
        `${what} has both http and ${key}, which is for commands. Drop one of them.`,
      );
    }
    const isLabel = key === 'description' || key === 'tags';
    if (!entry.has('when') && SCHEDULE_OPTIONS.includes(key) && !isLabel) {
      entry.error(key, `${what} has ${key}, which is a schedule's option, but no when. Add when.`);
    }
  }
}

/** An entry's own option replaces the default, except that `env` is merged name by name. */
function withDefaults(entry: Options, shared: Mapping, defaults: Options | undefined): Options {
  const values = { ...shared, ...entry.values };
  const { env } = entry.values;
  if (isMapping(shared.env) && isMapping(env)) {
    values.env = Object.fromEntries([shared.env, env].flatMap(Object.entries));
  }
  return new Options(values, entry.reading, (...path) => {
    const [key, name] = path.map(String);
    const inherited =
      key !== undefined &&
      (!entry.has(key) ||
        (key === 'env' && isMapping(env) && name !== undefined && !(name in env)));
    return inherited && defaults?.has(key) ? defaults.lineOf(...path) : entry.lineOf(...path);
  });
}

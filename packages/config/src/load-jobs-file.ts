import { createReadStream } from 'node:fs';
import { basename, dirname, extname, resolve } from 'node:path';
import { stringify } from 'yaml';
import { type CrontabOptions, readCrontab } from './crontab/read-crontab.ts';
import type { Mapping } from './document.ts';
import { readEntries } from './entries.ts';
import type { FileKind, JobsFile } from './jobs-file.ts';
import { Problems } from './problems.ts';
import { readModule } from './read-module.ts';
import { checkUtf8, decodeText, readBytes } from './read-text.ts';
import { Variables } from './variables.ts';
import { readYaml } from './yaml/read-yaml.ts';

export interface LoadOptions {
  /** What owns the file's schedules. Default: the file's own `source`, else its base name. */
  source?: string;
  /** Refused for any other kind of file, which can say these things itself. */
  crontab?: CrontabOptions;
  /** What fills in variables, and what commands inherit. Default: `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** Makes a variable that is not set a warning, for callers that run no job. Default: false. */
  allowUnset?: boolean;
  /** Loads a module and all that it imports anew. The old copies stay in memory. Default: false. */
  fresh?: boolean;
  /** Is told of the file, and of the user's files that a `fresh` module imports, good or bad. */
  onFile?: (path: string) => void;
}

/** Reads and checks a jobs file, a crontab or a module. A `FileError` lists all that is wrong. */
export async function loadJobsFile(file: string, options: LoadOptions = {}): Promise<JobsFile> {
  const problems = new Problems(file);
  const path = resolve(file);
  options.onFile?.(path);
  const bytes = await readBytes(createReadStream(path), problems);
  const text = isModule(path, problems) ? undefined : decodeText(bytes, problems);
  if (text === undefined) checkUtf8(bytes, problems);
  const kind = text === undefined ? 'module' : kindOf(path, text);
  if (
    kind !== 'crontab' &&
    Object.values(options.crontab ?? {}).some((value) => value !== undefined)
  ) {
    problems.fail(
      undefined,
      'This is not a crontab, so the flags for crontabs do not apply. Set those options in the file.',
    );
  }
  const read =
    text === undefined
      ? await readModule(path, options, problems)
      : await readData(path, text, kind, options, problems);
  problems.throwIfFailed();
  return {
    kind,
    rules: undefined,
    commands: new Map(),
    ...read,
    source: options.source ?? ('source' in read ? read.source : undefined) ?? basename(path),
    warnings: problems.warnings,
  };
}

function isModule(path: string, problems: Problems): boolean {
  const extension = extname(path).toLowerCase();
  if (!/^\.[cm]?[jt]s$/.test(extension)) return false;
  if (path.endsWith(extension)) return true;
  return problems.fail(undefined, `Node knows a module by ${extension} in lower case. Rename it.`);
}

/** Crontabs have names of every sort, so any file is one unless its name or its text says not. */
function kindOf(path: string, text: string): FileKind {
  if (/\.ya?ml$/i.test(path)) return 'yaml';
  if (/\.json$/i.test(path) || text.trimStart().startsWith('{')) return 'json';
  return /^jobs:/m.test(text) ? 'yaml' : 'crontab';
}

async function readData(
  path: string,
  text: string,
  kind: FileKind,
  options: LoadOptions,
  problems: Problems,
) {
  const { crontab = {}, env = process.env, allowUnset = false } = options;
  const system = crontab.system ?? (/^\/etc\/crontab$|\/cron\.d\/[^/]+$/.test(path) || undefined);
  const crontabDocument =
    kind === 'crontab' ? readCrontab(text, { ...crontab, system }, problems) : undefined;
  const document = crontabDocument ?? readYaml(text, kind === 'json' ? 'json' : 'yaml', problems);
  const variables = new Variables({ ...env });
  const reading = { problems, variables, folder: dirname(path), allowUnset };
  const { entries, source } = await readEntries(document, reading);
  // The YAML keeps the crontab's source, so that it can take the stored schedules over.
  const yaml = () => ({ source: options.source ?? basename(path), ...(document.data as Mapping) });
  return {
    jobs: entries.map(({ job }) => job),
    schedules: entries.flatMap(({ schedule }) => schedule ?? []),
    commands: new Map(entries.map(({ job, written }) => [job.name, written])),
    source,
    hostTimezone: crontabDocument?.hostTimezone,
    toYaml:
      crontabDocument && (() => stringify(yaml(), { lineWidth: 0, aliasDuplicateObjects: false })),
  };
}

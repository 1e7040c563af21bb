import { createReadStream } from 'node:fs';
import { basename, dirname, extname, resolve } from 'node:path';
import { type CrontabOptions, readCrontab } from './crontab/read-crontab.ts';
import { toYaml } from './crontab/to-yaml.ts';
import { readEntries } from './entries.ts';
import type { FileKind, JobsFile } from './jobs-file.ts';
import { Problems } from './problems.ts';
import { readModule } from './read-module.ts';
import { checkUtf8, decodeText, readBytes } from './read-text.ts';
import { Variables } from './variables.ts';
import { readYaml } from './yaml/read-yaml.ts';

export interface LoadOptions {
  /** The name under which the schedules are declared. Default: the file's `source` or base name. */
  source?: string;
  /** Options for a crontab. They are refused for other files, which can set these themselves. */
  crontab?: CrontabOptions;
  /** The environment for substituting variables, which commands inherit. Default: `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** Makes an unset variable only a warning, for callers that run no jobs. Default: false. */
  allowUnset?: boolean;
  /** Reloads a module and all its imports. The old copies stay in memory. Default: false. */
  fresh?: boolean;
  /** Called with the file and each user file that a `fresh` module imports, even on failure. */
  onFile?: (path: string) => void;
}

/** Loads and validates a jobs file, crontab or module. Throws a `FileError` with all its errors. */
export async function loadJobsFile(file: string, options: LoadOptions = {}): Promise<JobsFile> {
  const problems = new Problems(file);
  const path = resolve(file);
  options.onFile?.(path);
  const bytes = await readBytes(createReadStream(path), problems);
  const text = isModule(path, problems) ? undefined : decodeText(bytes, problems);
  if (text === undefined) checkUtf8(bytes, problems);
  const kind = text === undefined ? 'module' : kindOf(path, text);
  const hasCrontabFlags = Object.values(options.crontab ?? {}).some((value) => value !== undefined);
  if (hasCrontabFlags && kind !== 'crontab') {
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
  return problems.fail(
    undefined,
    `Node recognizes a module only by ${extension} in lower case. Rename the file.`,
  );
}

/** A crontab can have any name, so a file is a crontab unless its name or text shows otherwise. */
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
    kind === 'crontab' ? readCrontab(text, { ...crontab, system }, problems, env) : undefined;
  const document = crontabDocument ?? readYaml(text, kind === 'json' ? 'json' : 'yaml', problems);
  const variables = new Variables({ ...env });
  const reading = { problems, variables, folder: dirname(path), allowUnset };
  const { entries, source } = await readEntries(document, reading);
  return {
    jobs: entries.map(({ job }) => job),
    schedules: entries.flatMap(({ schedule }) => schedule ?? []),
    commands: new Map(entries.map(({ job, written }) => [job.name, written])),
    source,
    hostTimezone: crontabDocument?.hostTimezone,
    toYaml:
      crontabDocument &&
      (() => toYaml(crontabDocument, options.source ?? basename(path), problems.file)),
  };
}

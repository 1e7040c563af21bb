import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FileError, loadJobsFile } from '@duly/config';
import { folderWith } from '../../../../test/support/program.ts';

/** Writes `content` as the file `name`, beside `files`, and loads it. */
export async function load(name, content, { files = {}, env = {}, ...options } = {}) {
  const folder = folderWith({ ...files, [name]: '' });
  writeFileSync(join(folder, name), content);
  const environment = { PATH: process.env.PATH, HOME: folder, ...env };
  const file = await loadJobsFile(join(folder, name), { env: environment, ...options });
  const warnings = file.warnings.map((warning) => warning.replace(`${folder}/`, ''));
  return { ...file, warnings, folder };
}

/** Returns the errors of a file, each as "line: message". */
export async function errorsOf(name, content, options?) {
  const error = await load(name, content, options).then(
    () => new Error('The file was accepted.'),
    (error) => error,
  );
  if (!(error instanceof FileError)) throw error;
  return error.problems.map(({ line, message }) => `${line ?? '-'}: ${message}`);
}

/** Starts one attempt of a job, with no worker. */
export function attempt(job, input?, facts = {}) {
  const controller = new AbortController();
  const lines: string[] = [];
  const write = (...parts) => lines.push(parts.find((part) => typeof part === 'string'));
  const ctx = {
    job: job.name,
    runId: 'run-1',
    attempt: 1,
    dueAt: new Date('2027-01-01T00:00Z'),
    signal: controller.signal,
    log: { info: write, warn: write },
    ...facts,
  };
  const ended = job.run(input, ctx).then(
    (result) => ({ result, lines }),
    (error) => ({ error, lines }),
  );
  return { lines, ended, abort: () => controller.abort(new Error('Stopped.')) };
}

/** Loads a file with this one entry. */
export async function jobOf(entry, options?) {
  const file = await load('jobs.json', JSON.stringify({ jobs: { job: entry } }), options);
  return { ...file, job: file.jobs[0] };
}

export async function runEntry(entry, { input, facts, ...options } = {}) {
  const file = await jobOf(entry, options);
  return { ...file, ...(await attempt(file.job, input, facts).ended) };
}

/** Turns `#{…}` into `${…}`, which the linter would take for a mistyped template literal. */
export const dollars = (text) => text.replaceAll('#{', () => '${');

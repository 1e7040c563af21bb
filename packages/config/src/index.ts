export type { CrontabOptions } from './crontab/read-crontab.ts';
export type { JobsFile } from './jobs-file.ts';
export { type LoadOptions, loadJobsFile } from './load-jobs-file.ts';
export { FileError } from './problems.ts';
export { readJson } from './read-json.ts';

import { stringify } from 'yaml';
import type { JobsDocument, Mapping } from '../document.ts';
import { FileError } from '../problems.ts';
import { MAX_FILE_BYTES } from '../read-text.ts';
import { literal } from '../variables.ts';

const TOO_LARGE =
  'As YAML, with the variables repeated in each entry, the file would be larger than the limit of 10 MiB. Split the crontab.';

/** Writes a crontab as a jobs file. It keeps `source`, so it can take over the stored schedules. */
export function toYaml(crontab: JobsDocument, source: string, file: string): string {
  const data = crontab.data as { jobs: Record<string, Mapping> };
  let size = 0;
  const jobs = Object.entries(data.jobs).map(([name, entry]) => {
    const variables = crontab.variablesOf?.(name)?.entries() ?? [];
    if (variables.length === 0) return [name, entry];
    const env = Object.fromEntries(variables.map(([key, value]) => [key, literal(value)]));
    // Each entry repeats the variables, so the YAML can be far larger than the crontab.
    size += JSON.stringify(env).length;
    if (size > MAX_FILE_BYTES) throw new FileError(file, [{ message: TOO_LARGE }]);
    return [name, { ...entry, env }];
  });
  return stringify(
    { source, ...data, jobs: Object.fromEntries(jobs) },
    { lineWidth: 0, aliasDuplicateObjects: false },
  );
}

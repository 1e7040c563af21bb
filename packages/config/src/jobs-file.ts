import type { AnyJob } from '@duly/job';
import type { ScheduleOptions } from '@duly/producer';
import type { Rules } from '@duly/schedule';

export type FileKind = 'yaml' | 'json' | 'crontab' | 'module';

/** A file, read and checked. `jobs`, `schedules`, `source` and `rules` are options of a worker. */
export interface JobsFile {
  kind: FileKind;
  jobs: AnyJob[];
  schedules: ScheduleOptions[];
  /** What owns the schedules. Default: the file's base name. */
  source: string;
  rules: Rules | undefined;
  /** What is valid but rarely meant, or is not honoured. Each begins with the file and line. */
  warnings: string[];
  /** Each job's command or request by the job's name, as written. A module has none. */
  commands: Map<string, string | string[]>;
  /** The host's zone, if a crontab's entries fell back on it. */
  hostTimezone?: string;
  /** For a crontab, the text of a YAML file that means the same. */
  toYaml?: () => string;
}

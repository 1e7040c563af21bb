import type { ScheduleOptions } from '@duly/engine';
import type { AnyJob } from '@duly/job';
import type { Rules } from '@duly/recurrence';

export type FileKind = 'yaml' | 'json' | 'crontab' | 'module';

/** A loaded and validated file. `jobs`, `schedules`, `source` and `rules` are worker options. */
export interface JobsFile {
  kind: FileKind;
  jobs: AnyJob[];
  schedules: ScheduleOptions[];
  /** The name under which the schedules are declared. Default: the file's base name. */
  source: string;
  rules: Rules | undefined;
  /** Likely mistakes, and settings that have no effect. Each begins with the file and line. */
  warnings: string[];
  /** Each job's command or request as written, by the job's name. It is empty for a module. */
  commands: Map<string, string | string[]>;
  /** The host's time zone, if any entry of a crontab uses it by default. */
  hostTimezone?: string;
  /** For a crontab, returns the text of an equivalent YAML jobs file. */
  toYaml?: () => string;
}

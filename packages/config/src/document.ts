/** The keys that lead to a value in a jobs file, such as `['jobs', 'backup', 'when']`. */
export type Path = readonly (string | number)[];

export type Mapping = Record<string, unknown>;

/** A jobs file's data before validation. YAML, JSON and crontabs are all read into this form. */
export interface JobsDocument {
  data: unknown;
  /** True for YAML and JSON, in which the user may have put an option at the wrong depth. */
  isNested?: boolean;
  /** The line of the value at `path`, or else of the nearest value that contains it. */
  lineOf(path: Path): number | undefined;
  /** For a crontab, the variables that are set above the entry `name`. */
  variablesOf?(name: string): EntryVariables | undefined;
}

/** Environment variables that override an entry's `env`. Nothing is substituted into them. */
export interface EntryVariables {
  get(name: string): string | undefined;
  entries(): [string, string][];
}

export function isMapping(value: unknown): value is Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function pick(mapping: Mapping, keys: readonly string[]): Mapping {
  return Object.fromEntries(Object.entries(mapping).filter(([key]) => keys.includes(key)));
}

export function omit(mapping: Mapping, keys: readonly string[]): Mapping {
  return Object.fromEntries(Object.entries(mapping).filter(([key]) => !keys.includes(key)));
}

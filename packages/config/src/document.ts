/** The way from the top of a jobs file to a value, such as `['jobs', 'backup', 'when']`. */
export type Path = readonly (string | number)[];

export type Mapping = Record<string, unknown>;

/** A jobs file's data, not yet checked. YAML, JSON and crontabs are all read into this. */
export interface JobsDocument {
  data: unknown;
  /** The line of the value at `path`, or of the nearest one above it. */
  lineOf(path: Path): number | undefined;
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

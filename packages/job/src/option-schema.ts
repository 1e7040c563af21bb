// A schema declares a set of options once. The library checks options with it, and the jobs file,
// the API, the command and the board's form read it to learn which options they offer.

/** What a value looks like. A `code` value, such as a function, can be given only in a program. */
type ValueShape =
  | { kind: 'text' | 'name' | 'boolean' | 'duration' | 'instant' | 'code' }
  | { kind: 'integer' | 'number'; min: number; max?: number }
  | { kind: 'choice'; choices: readonly string[] }
  | { kind: 'list'; item: OptionType; acceptsSingle?: boolean }
  | { kind: 'object'; fields: OptionSchema; acceptsFalse?: boolean };

/**
 * Returns the value as inner code uses it, or throws a DulyError that names `field`.
 * `timezone` is the zone of a time that has no offset.
 */
export type Parser<T> = (value: unknown, field: string, timezone?: string) => T;

export type OptionType<T = unknown> = ValueShape & { parse: Parser<T> };

interface OptionDetails {
  /** One sentence for users. "Default: …" may follow, if the option has no `default` value. */
  description?: string;
  /** Parsed in place of an option that was left out. */
  default?: unknown;
  required?: true;
  /** The command's flag, if it does not follow from the option's name and kind. */
  flag?: string;
}

export type Option<T = unknown> = OptionType<T> & OptionDetails;

export type OptionSchema = Record<string, Option>;

/** Ties a schema to a public interface, so that an option in only one of them fails to compile. */
export type SchemaOf<Options> = Record<keyof Options, Option>;

type AlwaysSet = { default: unknown } | { required: true };

export type ParsedOptions<S extends OptionSchema> = {
  [K in keyof S as S[K] extends AlwaysSet ? K : never]: ReturnType<S[K]['parse']>;
} & { [K in keyof S as S[K] extends AlwaysSet ? never : K]?: ReturnType<S[K]['parse']> };

export function option<T, Details extends OptionDetails = Record<never, never>>(
  type: OptionType<T>,
  description: string,
  details?: Details,
): OptionType<T> & NoInfer<Details> {
  return { ...type, description, ...(details as Details) };
}

/**
 * Makes the function that parses the options of `schema`, and ignores any other key. Its `prefix`
 * goes before an option's name in an error message. Null means "not set" for a single value that
 * has a default, and with `nullable` for every option.
 */
export function optionsParser<S extends OptionSchema>(schema: S, { nullable = false } = {}) {
  // Copied into objects of one shape, because `enqueue` runs the loop below for every run.
  const options = Object.entries(schema).map(([key, option]) => {
    const nullIsUnset = nullable || ('default' in option && typeof option.default !== 'object');
    const isAlwaysSet = 'default' in option || option.required;
    return { key, parse: option.parse, fallback: option.default, nullIsUnset, isAlwaysSet };
  });
  return (given: object, prefix = '', timezone?: string): ParsedOptions<S> => {
    const parsed: Record<string, unknown> = {};
    for (const { key, parse, fallback, nullIsUnset, isAlwaysSet } of options) {
      const value = (given as Record<string, unknown>)[key];
      const isUnset = value === undefined || (value === null && nullIsUnset);
      if (isUnset && !isAlwaysSet) continue;
      const result = parse(isUnset ? fallback : value, prefix + key, timezone);
      if (result !== undefined) parsed[key] = result;
    }
    return parsed as ParsedOptions<S>;
  };
}

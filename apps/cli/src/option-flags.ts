// Derives flags from an option schema: `startAt` is `--start-at`, and `keep.age` is `--keep-age`.
import type { Option, OptionSchema } from '@duly/job';
import { repeated, wholeNumber } from '@duly/worker';
import { type Command, Option as Flag } from 'commander';
import { integer } from './flag-values.ts';

const PLACEHOLDERS: Partial<Record<Option['kind'], string>> = { instant: 'time', choice: 'policy' };

/** Adds a flag for each option of `schema`, in the schema's order. */
export function withOptionFlags(command: Command, schema: OptionSchema): Command {
  for (const [name, option] of Object.entries(schema)) {
    if (option.kind !== 'object') {
      command.addOption(flagFor(name, option));
      continue;
    }
    const flags = Object.entries(option.fields).map(([key, field]) =>
      flagFor(`${name}-${key}`, field),
    );
    for (const flag of flags) command.addOption(flag);
    if (!option.acceptsFalse) continue;
    const off = new Flag(`--no-${kebabCase(name)}`, `turn every ${name} off`);
    command.addOption(off.conflicts(flags.map((flag) => flag.attributeName())));
  }
  return command;
}

/** The options of `schema` whose flags were given. The library checks their values. */
export function optionsOf<Options>(schema: OptionSchema, flags: object, prefix = ''): Options {
  const values = flags as Record<string, unknown>;
  const entries = Object.entries(schema).map(([name, option]) => {
    const value = values[flagFor(prefix + name, option).attributeName()];
    if (option.kind === 'object' && value !== false) {
      const fields = optionsOf<object>(option.fields, flags, `${name}-`);
      return [name, Object.keys(fields).length > 0 ? fields : undefined];
    }
    const isSingle = option.kind === 'list' && option.acceptsSingle && Array.isArray(value);
    return [name, isSingle && value.length === 1 ? value[0] : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function flagFor(name: string, option: Option): Flag {
  const flag = new Flag(option.flag ?? `--${kebabCase(name)}${placeholder(option)}`, help(option));
  if (option.kind === 'list') flag.argParser(repeated);
  if (option.kind === 'integer') flag.argParser(option.min === 1 ? wholeNumber : integer);
  return flag.makeOptionMandatory(option.required ?? false);
}

function placeholder(option: Option): string {
  if (option.kind === 'boolean') return '';
  if (option.kind === 'integer') return option.min === 1 ? ' <count>' : ' <number>';
  return ` <${PLACEHOLDERS[option.kind] ?? option.kind}>`;
}

/** Turns "The queue. Default: the job's." into "the queue (default: the job's)". */
function help({ description = '', kind }: Option): string {
  const [text = '', byDefault] = description.replace(/\.$/, '').split('. Default: ');
  const repeat = kind === 'list' ? '; repeat for more' : '';
  const note = byDefault ? ` (default: ${byDefault})` : '';
  return `${text.charAt(0).toLowerCase()}${text.slice(1)}${repeat}${note}`;
}

function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

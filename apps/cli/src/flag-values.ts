import { DulyError, messageOf } from '@duly/errors';
import { type Command, InvalidArgumentError } from 'commander';
import type { Cli } from './cli.ts';

export function integer(text: string): number {
  if (/^[-+]?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

export function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(
      `It must be JSON in single quotes, such as '{"team":"ops"}' or '"text"'. ${messageOf(error)}.`,
    );
  }
}

export interface InputFlags {
  /** The value is wrapped, because commander turns a parsed `null` into an empty string. */
  input?: { value: unknown };
  inputFile?: string;
}

export function withInputFlags(command: Command): Command {
  return command
    .option('--input <json>', "the job's input", (text) => ({ value: json(text) }))
    .option('--input-file <file>', 'read the input from a JSON file; use - for stdin');
}

export async function inputOf(cli: Cli, { input, inputFile }: InputFlags): Promise<unknown> {
  atMostOne({ '--input': input, '--input-file': inputFile });
  return inputFile === undefined ? input?.value : cli.readJson(inputFile);
}

/** Throws if more than one of the alternatives was given. Returns the names of those given. */
function atMostOne(alternatives: Record<string, unknown>): string[] {
  const given = Object.keys(alternatives).filter((name) => alternatives[name] !== undefined);
  if (given.length <= 1) return given;
  throw new DulyError('INVALID_OPTION', `Give only one of ${given.join(' and ')}.`);
}

export function exactlyOne(alternatives: Record<string, unknown>): void {
  if (atMostOne(alternatives).length === 1) return;
  throw new DulyError('INVALID_OPTION', `Give ${Object.keys(alternatives).join(' or ')}.`);
}

/** Copies the named flags that were given, to pass as library options of the same names. */
export function pick<Flags extends object, Name extends keyof Flags>(
  flags: Flags,
  ...names: Name[]
): Pick<Flags, Name> {
  const given = names.filter((name) => flags[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, flags[name]])) as Pick<Flags, Name>;
}

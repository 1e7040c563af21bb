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
  /** Wrapped, because commander turns a null into empty text. */
  input?: { value: unknown };
  inputFile?: string;
}

export function withInputFlags(command: Command): Command {
  return command
    .option('--input <json>', "the job's input", (text) => ({ value: json(text) }))
    .option('--input-file <file>', 'the same from a JSON file, or from stdin with -');
}

export async function inputOf(cli: Cli, { input, inputFile }: InputFlags): Promise<unknown> {
  atMostOne({ '--input': input, '--input-file': inputFile });
  return inputFile === undefined ? input?.value : cli.readJson(inputFile);
}

/** Refuses two ways to say one thing. Gives the names of those that were used. */
function atMostOne(ways: Record<string, unknown>): string[] {
  const given = Object.keys(ways).filter((name) => ways[name] !== undefined);
  if (given.length <= 1) return given;
  throw new DulyError('INVALID_OPTION', `Give only one of ${given.join(' and ')}.`);
}

export function exactlyOne(ways: Record<string, unknown>): void {
  if (atMostOne(ways).length === 1) return;
  throw new DulyError('INVALID_OPTION', `Give ${Object.keys(ways).join(' or ')}.`);
}

/** The flags among `names` that were given, as the library's options of the same names. */
export function pick<Flags extends object, Name extends keyof Flags>(
  flags: Flags,
  ...names: Name[]
): Pick<Flags, Name> {
  const given = names.filter((name) => flags[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, flags[name]])) as Pick<Flags, Name>;
}

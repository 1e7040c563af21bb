import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { checkText, DulyError, show, unknownOption } from '@duly/errors';
import { isMapping, type Mapping, type Path } from './document.ts';
import type { Problems } from './problems.ts';
import { MAX_FILE_BYTES } from './read-text.ts';
import type { Variables } from './variables.ts';

/** What all the options of one file are read with. */
export interface Reading {
  problems: Problems;
  variables: Variables;
  /** The folder that relative paths start from. */
  folder: string;
  /** Whether a variable that is not set is only a warning. */
  allowUnset: boolean;
}

/** One mapping of a jobs file. What is wrong with an option is noted at its line, and reading goes on. */
export class Options {
  readonly values: Mapping;
  readonly reading: Reading;
  readonly lineOf: (...path: Path) => number | undefined;

  constructor(values: Mapping, reading: Reading, lineOf: Options['lineOf']) {
    this.values = values;
    this.reading = reading;
    this.lineOf = lineOf;
  }

  has(key: string): boolean {
    return Object.hasOwn(this.values, key);
  }

  error(key: string, message: string): void {
    this.reading.problems.error(this.lineOf(key), message);
  }

  warn(key: string, message: string): void {
    this.reading.problems.warn(this.lineOf(key), message);
  }

  /** Reports the keys that are not `known`, and says whether all are. */
  only(what: string, known: readonly string[]): boolean {
    const unknown = Object.keys(this.values).filter((key) => !known.includes(key));
    for (const key of unknown) this.error(key, unknownOption(what, key, known));
    return unknown.length === 0;
  }

  /** The option as `check` reads it, or nothing if it is left out or bad. */
  read<T>(key: string, check: (value: unknown) => T): T | undefined {
    if (!this.has(key)) return undefined;
    return this.reading.problems.attempt(this.lineOf(key), () => check(this.values[key]));
  }

  /** The mapping under `key`, or nothing if it is left out or is no mapping. */
  under(key: string, field = key): Options | undefined {
    const values = this.read(key, (value) => checkMapping(value, field));
    return values && new Options(values, this.reading, (...path) => this.lineOf(key, ...path));
  }

  /** `value`, which is under `key`, with its variables filled in. */
  fill(key: string, value: unknown, field = key): string {
    const { problems, variables, allowUnset } = this.reading;
    return variables.fill(checkPlainText(value, field), (name) => {
      const message = `The variable ${name} is not set. Set it, or give a default: \${${name}:-value}.`;
      problems[allowUnset ? 'warn' : 'error'](this.lineOf(key), message);
    });
  }

  /** An absolute path, from one that may start at the file's folder or at `~`. */
  path(key: string): string | undefined {
    return this.read(key, (value) => {
      const path = this.fill(key, value);
      if (path === '') throw new DulyError('INVALID_OPTION', `${key} is empty. Give a path.`);
      if (!/^~($|\/)/.test(path)) return resolve(this.reading.folder, path);
      return join(this.reading.variables.environment.HOME || homedir(), path.slice(1));
    });
  }
}

function checkMapping(value: unknown, field: string): Mapping {
  if (isMapping(value)) return value;
  // Text is not quoted, since it may be a command or a secret.
  const given = value === null ? 'empty' : Array.isArray(value) ? 'a list' : 'a single value';
  throw new DulyError(
    'INVALID_OPTION',
    `${field} must be a mapping, with lines of "name: value" indented below it, but is ${given}.`,
  );
}

/** Text that a process or a request can carry. */
export function checkPlainText(value: unknown, field: string): string {
  if (value === null)
    throw new DulyError('INVALID_OPTION', `${field} has no value. For none, write "".`);
  const text = checkText(value, field, MAX_FILE_BYTES);
  if (!text.includes('\0')) return text;
  throw new DulyError('INVALID_OPTION', `${field} holds ${show('\0')}, which no process can take.`);
}

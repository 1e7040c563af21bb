import { DulyError } from '@duly/errors';

/** An error or a warning about a file. */
export interface Problem {
  /** Counted from 1. It is missing if the problem concerns the whole file or a module's exports. */
  line?: number;
  message: string;
}

const MAX_SHOWN = 500;
/** A large file of the wrong kind, such as a log, has an error on each of millions of lines. */
export const MAX_ERRORS = 10_000;

/** Thrown for a file that cannot be used. It lists all the errors in the file. */
export class FileError extends DulyError {
  readonly file: string;
  readonly problems: readonly Problem[];

  constructor(file: string, problems: readonly Problem[]) {
    const lines = problems.slice(0, MAX_SHOWN).map((problem) => formatProblem(file, problem));
    if (problems.length > MAX_SHOWN) lines.push(`And ${problems.length - MAX_SHOWN} more.`);
    if (problems.length > 1) lines.unshift(`${file} has ${problems.length} errors:`);
    super('INVALID_FILE', lines.join('\n'));
    this.file = file;
    this.problems = problems;
  }
}

/** Collects a file's errors and warnings, so that they can all be reported at once. */
export class Problems {
  readonly #errors = new Map<string, Problem>();
  readonly #warnings = new Map<string, Problem>();
  readonly file: string;

  constructor(file: string) {
    this.file = file;
  }

  get failed(): boolean {
    return this.#errors.size > 0;
  }

  get warnings(): string[] {
    return byLine(this.#warnings).map((problem) => formatProblem(this.file, problem));
  }

  // The key removes duplicates: a mistake in `defaults` or a YAML anchor recurs for each entry.
  error(line: number | undefined, message: string): void {
    if (this.#errors.size >= MAX_ERRORS) {
      const stopped = {
        message: 'There are too many errors to read the rest. Is this the right file?',
      };
      throw new FileError(this.file, [stopped, ...byLine(this.#errors)]);
    }
    this.#errors.set(`${line} ${message}`, { line, message });
  }

  warn(line: number | undefined, message: string): void {
    this.#warnings.set(`${line} ${message}`, { line, message });
  }

  /** Returns the result of `check`, or records its DulyError and returns undefined. */
  attempt<T>(line: number | undefined, check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      this.error(line, error.message);
      return undefined;
    }
  }

  /** Records an error after which the file cannot be read further, and throws all errors so far. */
  fail(line: number | undefined, message: string): never {
    this.error(line, message);
    throw new FileError(this.file, byLine(this.#errors));
  }

  throwIfFailed(): void {
    if (this.failed) throw new FileError(this.file, byLine(this.#errors));
  }
}

function byLine(problems: Map<string, Problem>): Problem[] {
  return [...problems.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}

function formatProblem(file: string, { line, message }: Problem): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}

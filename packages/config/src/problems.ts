import { DulyError } from '@duly/errors';

/** Something that is wrong with a file, or rarely what was meant. */
export interface Problem {
  /** From 1. A module's problems, and those of a whole file, have none. */
  line?: number;
  message: string;
}

const MAX_SHOWN = 500;

/** A file that cannot be used, with everything that is wrong with it. */
export class FileError extends DulyError {
  readonly file: string;
  readonly problems: readonly Problem[];

  constructor(file: string, problems: readonly Problem[]) {
    const lines = problems.slice(0, MAX_SHOWN).map((problem) => located(file, problem));
    if (problems.length > MAX_SHOWN) lines.push(`And ${problems.length - MAX_SHOWN} more.`);
    if (problems.length > 1) lines.unshift(`${file} has ${problems.length} errors:`);
    super('INVALID_FILE', lines.join('\n'));
    this.file = file;
    this.problems = problems;
  }
}

/** Gathers a file's errors and warnings, so that one reading reports them all. */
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
    return byLine(this.#warnings).map((problem) => located(this.file, problem));
  }

  // Keyed, because a mistake in `defaults` or under an anchor is met once for each entry.
  error(line: number | undefined, message: string): void {
    this.#errors.set(`${line} ${message}`, { line, message });
  }

  warn(line: number | undefined, message: string): void {
    this.#warnings.set(`${line} ${message}`, { line, message });
  }

  /** What `check` returns, or nothing if it throws a DulyError, which is noted. */
  attempt<T>(line: number | undefined, check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      this.error(line, error.message);
      return undefined;
    }
  }

  /** Ends the reading, for an error past which nothing can be made out. */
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

function located(file: string, { line, message }: Problem): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}

import type { RunContext } from '@duly/job';
import type { WriteLines } from './log-files.ts';
import type { Mask } from './mask.ts';

/** What an attempt needs for its output: the mask for secrets, and the writer for its log files. */
export interface OutputSinks {
  mask: Mask;
  write: WriteLines;
}

/** What an entry of a jobs file does: it runs a command or sends an HTTP request. */
export interface Work {
  /** The command or request as written, for `duly check`. It is never stored in Redis. */
  written: string | string[];
  /** The command's environment or the request's headers, which may contain secrets to mask. */
  given(): Record<string, string | undefined>;
  run(input: unknown, ctx: RunContext, sinks: OutputSinks): Promise<unknown>;
}

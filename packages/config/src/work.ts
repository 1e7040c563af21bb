import type { RunContext } from '@duly/job';
import type { WriteLines } from './log-files.ts';
import type { Mask } from './mask.ts';

/** Where an attempt's text goes, beside the run's log, and what must be hidden in it. */
export interface Outlets {
  mask: Mask;
  write: WriteLines;
}

/** What an entry does: a command, or a request. */
export interface Work {
  /** As the file has it, with no variable filled in. It is shown by `duly check`, and never stored. */
  written: string | string[];
  /** The variables or headers that it is given, among which there may be secrets. */
  given: Record<string, string | undefined>;
  run(input: unknown, ctx: RunContext, outlets: Outlets): Promise<unknown>;
}

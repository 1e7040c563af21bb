import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '@duly/errors';
import type { RunContext } from '@duly/job';
import type { Mask } from './mask.ts';

export type WriteLines = (label: string, lines: readonly string[]) => void;

/**
 * Returns a function that appends an attempt's lines to its job's log files. Each write reopens the
 * file, so logs can be rotated at any time. Writes are synchronous, so a slow disk slows the
 * command down instead of filling a buffer. An unwritable file causes one warning, and the run
 * continues.
 */
export function logFiles(paths: readonly string[], ctx: RunContext, mask: Mask): WriteLines {
  const working = new Set(paths);
  const run = `${ctx.job} ${ctx.runId}`.replace(/\p{Cc}/gu, ' ');
  return (label, lines) => {
    if (working.size === 0 || lines.length === 0) return;
    const start = `${new Date().toISOString()} ${run} ${label}: `;
    const text = `${start}${lines.join(`\n${start}`)}\n`;
    for (const path of working) {
      try {
        mkdirSync(dirname(path), { recursive: true });
        appendFileSync(path, text);
      } catch (error) {
        working.delete(path);
        const cause = mask(messageOf(error));
        ctx.log.warn(`A log file cannot be written, so the run goes on without it: ${cause}`);
      }
    }
  };
}

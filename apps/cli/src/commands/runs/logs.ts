import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { DulyError } from '@duly/errors';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import { sanitizeLines } from '../../text/sanitize.ts';

const POLL_MS = 250;

export function logsCommand(cli: Cli) {
  return redisCommand('logs <id>', "print a run's log", 'duly runs logs nightly-42 --follow')
    .option('-f, --follow', 'keep printing until the run ends')
    .action(async (id: string, { follow }: { follow?: boolean }) => {
      if (follow) return followLog(cli, id);
      const lines = await (await cli.producer()).runs.logs(id);
      if (lines.length === 0 && !cli.flags.json) return cli.terminal.note('The log is empty.');
      await cli.print(lines, () => lines.map(lineText).join('\n'));
    });
}

async function followLog(cli: Cli, id: string): Promise<void> {
  const { hasEnded } = await import('@duly/engine');
  const { runs } = await cli.producer();
  const { terminal } = cli;
  let known: string[] | undefined;
  while (!terminal.closed.aborted) {
    try {
      // Read the status before the log, so that a finished run's last lines are included.
      const run = await runs.get(id);
      const lines = await runs.logs(id);
      const shared = overlap(known ?? [], lines);
      if (known?.length && lines.length > 0 && shared === 0) {
        cli.warn('Lines may be missing here: they came faster than they could be read.');
      }
      for (const line of lines.slice(shared)) await cli.printLine(line, () => lineText(line));
      if (run && hasEnded(run)) return terminal.note(`The run has ended: ${run.status}.`);
      known = lines;
    } catch (error) {
      // The run continues during a Redis outage, so keep polling once the first read has worked.
      if (!known || !(error instanceof DulyError && error.code === 'REDIS_UNREACHABLE'))
        throw error;
    }
    await sleep(POLL_MS);
  }
}

/** Counts the lines that end `known` and begin `lines`. A log drops old lines as it grows. */
export function overlap(known: string[], lines: string[]): number {
  for (let start = 0; start < known.length; start++) {
    if (known.slice(start).every((line, index) => line === lines[index]))
      return known.length - start;
  }
  return 0;
}

function lineText(line: string): string {
  return sanitizeLines(stripVTControlCharacters(line));
}

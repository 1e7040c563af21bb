import type { Run, RunRecord } from '@duly/engine';
import { DulyError } from '@duly/errors';
import { parseDuration } from '@duly/recurrence';
import type { Command } from 'commander';
import type { Cli } from '../../cli.ts';
import { EXIT } from '../../exit-codes.ts';
import { sanitize } from '../../text/sanitize.ts';
import { table } from '../../text/table.ts';
import { RUN_COLUMNS, runText } from './run-text.ts';

export interface WaitFlags {
  wait?: boolean;
  timeout?: string;
}

export function withTimeoutFlag(command: Command): Command {
  return command.option('--timeout <duration>', 'stop waiting after this long; runs continue');
}

export function withWaitFlags(command: Command): Command {
  return withTimeoutFlag(
    command.option('--wait', 'wait for the run; exit with 1 unless it succeeds'),
  );
}

/** Call this before enqueueing, so that a mistyped flag does not leave a run behind. */
export function checkWait({ wait, timeout }: WaitFlags): void {
  if (timeout === undefined) return;
  parseDuration(timeout, '--timeout');
  if (!wait)
    throw new DulyError('INVALID_OPTION', '--timeout applies only with --wait. Add --wait.');
}

/**
 * Prints the ids of new runs. With `--wait`, waits for them and prints their outcomes instead.
 * `mayExist` adds `created` to the JSON, for a call that can find a run instead of adding one.
 */
export async function printEnqueued(
  cli: Cli,
  started: Run | Run[],
  flags: WaitFlags,
  mayExist = false,
) {
  if (flags.wait) return printEnded(cli, started, flags);
  const runs = [started].flat();
  const ids = runs.map(({ id, created }) => ({ runId: id, ...(mayExist && { created }) }));
  if (runs.length === 0 && !cli.flags.json) return cli.terminal.note('No runs.');
  await cli.print(Array.isArray(started) ? ids : ids[0], () =>
    runs.map(({ id }) => sanitize(id)).join('\n'),
  );
  await warnIfStuck(cli, runs[0]);
}

export async function printEnded(cli: Cli, awaited: Run | Run[], { timeout }: WaitFlags) {
  const runs = [awaited].flat();
  await warnIfStuck(cli, runs[0]);
  const records = await cli.terminal.progress('Waiting', (report) => {
    let ended = 0;
    const wait = async (run: Run) => {
      const record = await run.wait({ timeout });
      report(`${++ended} of ${runs.length} ended`);
      return record;
    };
    return Promise.all(runs.map(wait));
  });
  if (records.some(({ status }) => status !== 'succeeded')) cli.exitCode = EXIT.failed;
  if (Array.isArray(awaited)) {
    return cli.print(records, () => table(cli.terminal, records, RUN_COLUMNS));
  }
  await cli.print(records[0], () => runText(cli.terminal, records[0] as RunRecord));
}

/** An unknown job name is accepted, since its worker may start later. So say why the run waits. */
async function warnIfStuck(cli: Cli, run: Run | undefined): Promise<void> {
  const record = await run?.get();
  if (record?.status === 'waiting' && record.reason)
    cli.warn(`The run is waiting. ${record.reason}`);
}

import { DulyError, messageOf } from '@duly/errors';
import { CommanderError } from 'commander';
import { Cli, jsonText } from './cli.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { createProgram } from './program.ts';
import { type Streams, Terminal } from './terminal.ts';

/** Runs `duly` with these arguments, closes its connections and returns the exit code. */
export async function runCli(args: readonly string[], streams: Streams = process): Promise<number> {
  const cli = new Cli(new Terminal(streams));
  try {
    await createProgram(cli).parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error !== cli.terminal.closed.reason) cli.exitCode = reportError(cli, error);
  } finally {
    await cli.close();
  }
  // A closed pipe, as in `duly runs list | head`, is not a failure. A full disk is.
  const { aborted, reason } = cli.terminal.closed;
  if (!aborted || reason?.code === 'EPIPE') return cli.exitCode;
  cli.terminal.note(`error: The output could not be written: ${messageOf(reason)}`);
  return EXIT.failed;
}

function reportError({ terminal, flags }: Cli, error: unknown): number {
  // Commander has already printed its own errors.
  if (error instanceof CommanderError) return error.exitCode && exitCodeOf(error.code);
  if (!(error instanceof DulyError)) throw error;
  const { code, message } = error;
  const problems = 'problems' in error ? error.problems : undefined;
  terminal.note(
    flags.json ? jsonText({ error: { code, message, problems } }) : `error: ${message}`,
  );
  return exitCodeOf(code);
}

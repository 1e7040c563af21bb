import { DulyError, messageOf } from '@duly/errors';
import { CommanderError } from 'commander';
import { Cli, jsonText } from './cli.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { createProgram } from './program.ts';
import { type Streams, Terminal } from './terminal.ts';

/** Does what `duly` does with these arguments, and gives the exit code. It leaves nothing open. */
export async function runCli(args: readonly string[], streams: Streams = process): Promise<number> {
  const cli = new Cli(new Terminal(streams));
  try {
    await createProgram(cli).parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error !== cli.terminal.closed.reason) cli.exitCode = report(cli, error);
  } finally {
    await cli.close();
  }
  // A reader that has had enough is no failure, but a full disk is.
  const { aborted, reason } = cli.terminal.closed;
  if (!aborted || reason?.code === 'EPIPE') return cli.exitCode;
  cli.terminal.note(`error: The output could not be written: ${messageOf(reason)}`);
  return EXIT.failed;
}

function report({ terminal, flags }: Cli, error: unknown): number {
  // Commander has printed these itself.
  if (error instanceof CommanderError) return error.exitCode && exitCodeOf(error.code);
  if (!(error instanceof DulyError)) throw error;
  const { code, message } = error;
  const problems = 'problems' in error ? error.problems : undefined;
  terminal.note(
    flags.json ? jsonText({ error: { code, message, problems } }) : `error: ${message}`,
  );
  return exitCodeOf(code);
}

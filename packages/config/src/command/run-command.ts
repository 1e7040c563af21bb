import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { messageOf } from '@duly/errors';
import type { RunContext } from '@duly/job';
import type { OutputSinks } from '../work.ts';
import { diagnose, type LaunchOptions } from './diagnose.ts';
import { CommandOutput } from './output.ts';
import { startWatchdog, terminateGroup } from './process-group.ts';
import { withRunVariables } from './run-variables.ts';

export interface CommandSpec extends LaunchOptions {
  stdin: string | undefined;
  /** Milliseconds between SIGTERM and SIGKILL. */
  killAfter: number;
}

/** How long to wait after the command exits for output from processes that it left running. */
const OUTPUT_GRACE_MS = 500;

/** Runs one attempt of a command job. If aborted, it waits for its processes to end. */
export async function runCommand(
  spec: CommandSpec,
  input: unknown,
  ctx: RunContext,
  { mask, write }: OutputSinks,
): Promise<{ exitCode: 0 }> {
  const output = new CommandOutput(ctx.log, write, mask);
  const failure = await withRunVariables(input, ctx, (variables) =>
    runToEnd({ ...spec, env: { ...spec.env, ...variables } }, output, ctx.signal),
  ).finally(() => output.end());
  ctx.signal.throwIfAborted();
  if (failure === undefined) return { exitCode: 0 };

  const diagnosis = diagnose(spec);
  const cause = diagnosis ? mask(diagnosis) : output.lastError?.slice(0, 300);
  throw new Error(`The command ${mask(failure)}${cause ? `: ${cause}` : '.'}`);
}

/** Returns how the command failed, such as "exited with code 1", or undefined on success. */
async function runToEnd(spec: CommandSpec, output: CommandOutput, signal: AbortSignal) {
  const { command, shell, cwd, env, killAfter } = spec;
  const [program = '', ...args] = typeof command === 'string' ? [shell, '-c', command] : command;
  signal.throwIfAborted();
  let child: ChildProcessWithoutNullStreams;
  try {
    child = spawn(program, args, { cwd, env, detached: true });
    if (child.pid === undefined) await once(child, 'spawn');
  } catch (error) {
    return `could not start (${(error as NodeJS.ErrnoException).code ?? messageOf(error)})`;
  }
  const group = child.pid as number;
  const stopWatchdog = startWatchdog(group, killAfter);
  let termination: Promise<void> | undefined;
  const end = () => {
    termination = terminateGroup(group, killAfter);
  };
  signal.addEventListener('abort', end);
  output.follow('stdout', child.stdout);
  output.follow('stderr', child.stderr);
  // Writing fails if the command does not read its input, which is not an error.
  child.stdin.on('error', () => {}).end(spec.stdin);

  await outputEnded(child);
  signal.removeEventListener('abort', end);
  await termination;
  stopWatchdog();
  if (child.signalCode) return `was ended by ${child.signalCode}`;
  return child.exitCode === 0 ? undefined : `exited with code ${child.exitCode}`;
}

function outputEnded(child: ChildProcessWithoutNullStreams): Promise<void> {
  return new Promise((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    child.once('exit', () => {
      timer = setTimeout(() => {
        // The pipes stay open, or a daemon that the command started would die of SIGPIPE.
        for (const pipe of [child.stdout, child.stderr]) (pipe as Socket).unref();
        // If the event loop was blocked, this timer fires before the pending output has been read.
        setImmediate(resolve);
      }, OUTPUT_GRACE_MS);
    });
    child.once('close', () => {
      clearTimeout(timer);
      resolve();
    });
  });
}

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { messageOf } from '@duly/errors';
import type { RunContext } from '@duly/job';
import type { Outlets } from '../work.ts';
import { diagnose, type Launch } from './diagnose.ts';
import { Output } from './output.ts';
import { endGroup, guardGroup } from './process-group.ts';
import { withRunVariables } from './run-variables.ts';

export interface CommandSpec extends Launch {
  stdin: string | undefined;
  /** Milliseconds between TERM and KILL. */
  killAfter: number;
}

/** How long output is awaited after the command's exit, from processes that it left running. */
const LINGER_MS = 500;

/** Does one attempt of a command job. It ends only once an aborted command's processes have. */
export async function runCommand(
  spec: CommandSpec,
  input: unknown,
  ctx: RunContext,
  { mask, write }: Outlets,
): Promise<{ exitCode: 0 }> {
  const output = new Output(ctx.log, write, mask);
  const failure = await withRunVariables(input, ctx, (variables) =>
    runToEnd({ ...spec, env: { ...spec.env, ...variables } }, output, ctx.signal),
  ).finally(() => output.end());
  ctx.signal.throwIfAborted();
  if (failure === undefined) return { exitCode: 0 };

  const fault = diagnose(spec);
  const cause = fault ? mask(fault) : output.lastError?.slice(0, 300);
  throw new Error(`The command ${mask(failure)}${cause ? `: ${cause}` : '.'}`);
}

/** Says how the command failed, if it did. */
async function runToEnd(spec: CommandSpec, output: Output, signal: AbortSignal) {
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
  const dismissGuard = guardGroup(group, killAfter);
  let ending: Promise<void> | undefined;
  const end = () => {
    ending = endGroup(group, killAfter);
  };
  signal.addEventListener('abort', end);
  output.follow('stdout', child.stdout);
  output.follow('stderr', child.stderr);
  // A command need not read its input.
  child.stdin.on('error', () => {}).end(spec.stdin);

  await outputEnded(child);
  signal.removeEventListener('abort', end);
  await ending;
  dismissGuard();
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
        // After a blocked event loop, timers come before the output that waited meanwhile.
        setImmediate(resolve);
      }, LINGER_MS);
    });
    child.once('close', () => {
      clearTimeout(timer);
      resolve();
    });
  });
}

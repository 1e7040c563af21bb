import { type ChildProcess, spawn } from 'node:child_process';

/**
 * Node cannot clean up after SIGKILL, but the kernel closes its pipes. So a shell waits beside the
 * command for the end of a pipe from its owner, then ends their process group. `exec` gives the
 * command the shell's own process id, `$$`.
 */
const WATCH_OWNER = `
tenths=$1; scratch=$2; shift 2
exec 3<&0 </dev/null
(
  trap '' TERM INT HUP
  PATH=$PATH:/usr/bin:/bin
  read -r _ <&3
  kill -TERM 0; kill -CONT 0
  while [ "$tenths" -gt 0 ] && kill -0 $$; do sleep 0.1; tenths=$((tenths - 1)); done
  [ -z "$scratch" ] || rm -rf "$scratch"
  kill -KILL 0
) >/dev/null 2>&1 &
exec "$@" 3<&-
`;

export interface TetherOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  /** Where the command's output goes. Default: `pipe`. */
  output?: 'pipe' | 'inherit';
  /** Milliseconds between SIGTERM and SIGKILL. Default: 10 seconds. */
  grace?: number;
  /** A folder to remove once the command has ended. */
  scratch?: string;
}

export interface TetheredProcess {
  child: ChildProcess;
  /** Resolves with the exit code, or `null` after a signal, once the output has ended too. */
  ended: Promise<number | null>;
  /** Sends SIGTERM to the process group, then SIGKILL after the grace. Safe to repeat. */
  stop(): Promise<void>;
}

/**
 * Starts a command that cannot outlive this process, however this process ends. It has a process
 * group of its own, so Ctrl-C does not reach it and its owner decides when it stops.
 */
export function tether(command: readonly string[], options: TetherOptions = {}): TetheredProcess {
  const { env, cwd, output = 'pipe', grace = 10_000, scratch = '' } = options;
  const tenths = String(Math.ceil(grace / 100));
  const child = spawn('/bin/sh', ['-c', WATCH_OWNER, 'duly-tether', tenths, scratch, ...command], {
    env,
    cwd,
    detached: true,
    stdio: ['pipe', output, output],
  });
  const ended = new Promise<number | null>((resolve) => {
    child.on('error', () => resolve(null));
    child.on('close', resolve);
  });
  return {
    child,
    ended,
    async stop() {
      child.stdin?.destroy();
      await ended;
    },
  };
}

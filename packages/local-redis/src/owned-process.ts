import { type ChildProcess, spawn } from 'node:child_process';

/**
 * A shell script that runs a command with a watchdog. Node cannot clean up after SIGKILL, but the
 * kernel closes its pipes. So a background subshell waits for standard input to close, and then
 * stops the whole process group: first with SIGTERM, and after `tenths` of a second with SIGKILL.
 * `exec` gives the command the shell's own process id, which the watchdog knows as `$$`.
 */
const WATCHDOG_SCRIPT = `
tenths=$1; temp_dir=$2; shift 2
exec 3<&0 </dev/null
(
  trap '' TERM INT HUP
  PATH=$PATH:/usr/bin:/bin
  read -r _ <&3
  kill -TERM 0; kill -CONT 0
  while [ "$tenths" -gt 0 ] && kill -0 $$; do sleep 0.1; tenths=$((tenths - 1)); done
  [ -z "$temp_dir" ] || rm -rf "$temp_dir"
  kill -KILL 0
) >/dev/null 2>&1 &
exec "$@" 3<&-
`;

interface OwnedProcessOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  /** Where the command's output goes. Default: `pipe`. */
  output?: 'pipe' | 'inherit';
  /** Milliseconds between SIGTERM and SIGKILL. Default: 10 seconds. */
  grace?: number;
  /** A folder to remove once the command has ended. */
  tempDir?: string;
}

export interface OwnedProcess {
  child: ChildProcess;
  /** Resolves with the exit code, or `null` after a signal, once the output has ended too. */
  ended: Promise<number | null>;
  /** Sends SIGTERM to the process group, and SIGKILL after `grace`. It is safe to call again. */
  stop(): Promise<void>;
}

/**
 * Starts a command that cannot outlive this process, however this process ends. It has a process
 * group of its own, so Ctrl-C does not reach it and its owner decides when it stops.
 */
export function spawnOwned(
  command: readonly string[],
  options: OwnedProcessOptions = {},
): OwnedProcess {
  const { env, cwd, output: out = 'pipe', grace = 10_000, tempDir = '' } = options;
  const tenths = String(Math.ceil(grace / 100));
  const args = ['-c', WATCHDOG_SCRIPT, 'duly-watchdog', tenths, tempDir, ...command];
  const child = spawn('/bin/sh', args, { env, cwd, detached: true, stdio: ['pipe', out, out] });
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

import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 25;

/** Sends SIGTERM to a process group, and SIGKILL if it is still alive after `grace` ms. */
export async function terminateGroup(group: number, grace: number): Promise<void> {
  const deadline = performance.now() + grace;
  signalGroup(group, 'SIGTERM');
  // A stopped process handles SIGTERM only after it is continued.
  signalGroup(group, 'SIGCONT');
  while (signalGroup(group, 0)) {
    if (performance.now() >= deadline) return void signalGroup(group, 'SIGKILL');
    await sleep(POLL_MS);
  }
}

function signalGroup(group: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(-group, signal);
  } catch {
    return false;
  }
}

const WATCHDOG_SCRIPT = `read -r _ || { kill -s TERM -- "-$1" && sleep "$2" && kill -s KILL -- "-$1"; }`;

/**
 * Starts a watchdog that terminates a process group if this process dies. Another worker then
 * retries the run, and the two copies of the command must not overlap. The watchdog is a shell that
 * waits on a pipe, which the kernel closes even after SIGKILL. The returned function makes the
 * watchdog exit without terminating the group.
 */
export function startWatchdog(group: number, grace: number): () => void {
  const seconds = String(Math.ceil(grace / 1000));
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG_SCRIPT, 'duly-guard', String(group), seconds], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
  });
  // A container image with no shell can still run argument lists, but without the watchdog.
  watchdog.on('error', () => {});
  watchdog.stdin?.on('error', () => {});
  return () => watchdog.stdin?.end('\n');
}

import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 25;

/** Sends TERM to a process group, and KILL to whatever is left of it after `grace` milliseconds. */
export async function endGroup(group: number, grace: number): Promise<void> {
  const deadline = performance.now() + grace;
  signalGroup(group, 'SIGTERM');
  // A stopped process acts on TERM only once it goes on.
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

const GUARD = `read -r _ || { kill -s TERM -- "-$1" && sleep "$2" && kill -s KILL -- "-$1"; }`;

/**
 * Ends a process group if this process dies first, since the run then starts again on another
 * worker and must not meet itself. A shell waits on a pipe, which the kernel closes even after
 * SIGKILL. The returned function sends it home.
 */
export function guardGroup(group: number, grace: number): () => void {
  const seconds = String(Math.ceil(grace / 1000));
  const guard = spawn('/bin/sh', ['-c', GUARD, 'duly-guard', String(group), seconds], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
  });
  // An image with no shell can still run argument lists, unguarded.
  guard.on('error', () => {});
  guard.stdin?.on('error', () => {});
  return () => guard.stdin?.end('\n');
}

import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

/** Whether a process is running. A zombie, which has exited but has not been reaped, is not. */
export function isRunning(pid: number): boolean {
  if (!existsSync('/proc/self')) {
    return /^\s*[^Z\s]/.test(`${spawnSync('ps', ['-o', 'stat=', '-p', `${pid}`]).stdout}`);
  }
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

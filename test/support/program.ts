import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { spawnOwned } from '@duly/local-redis';
import { expect, onTestFinished, vi } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

interface Place {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

/** Starts a command in a process group of its own. The caller stops it. */
export function spawnProgram(command: string[], { env, cwd = ROOT }: Place = {}) {
  const { child, ended, stop } = spawnOwned(command, {
    cwd,
    env: { ...process.env, NO_COLOR: '1', ...env },
  });
  let output = '';
  let over = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
  }
  ended.then(() => {
    over = true;
  });
  return {
    pid: child.pid as number,
    ended,
    stop,
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    output: () => output,
    /** Waits for output that matches, and fails at once if the program ends without it. */
    async says(pattern: RegExp, timeout = 90_000) {
      const settled = () => over || pattern.test(output);
      await vi.waitUntil(settled, { timeout, interval: 25 }).catch(() => {});
      expect(output).toMatch(pattern);
      return pattern.exec(output) as RegExpExecArray;
    },
  };
}

/** Starts a command, and stops it when the test ends if it is still running. */
export function startProgram(command: string[], place?: Place) {
  const program = spawnProgram(command, place);
  onTestFinished(program.stop);
  return program;
}

/** Starts a TypeScript file of this workspace. */
export function startScript(file: string, args: string[] = [], env?: NodeJS.ProcessEnv) {
  return startProgram([process.execPath, '--import', 'tsx', file, ...args], { env });
}

/** A folder with these files, which is removed after the test. */
export function folderWith(files: Record<string, string> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'duly-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text, { mode: 0o755 });
  }
  return folder;
}
